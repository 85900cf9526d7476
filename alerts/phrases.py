"""Words that mails, the log and the subscription pages share."""

from groundwatch.alerts.settings import Locality
from groundwatch.analysis.criteria import OWN_PREFIXES, STANDARD_CRITERIA, THRESHOLD
from groundwatch.storage.mail.subscriptions import Interest

REASONS = {
    "first": "The first exceedance after a quiet spell goes out at once.",
    "new_place": "Recent mails told of no exceedance of this limit at this place, so it goes out at once.",
    "worse": "It is clearly worse than any in recent mails, so it goes out at once.",
    "going_on": "The level is over a limit on all vibration and stays there, so it goes out at once.",
    "ended": "A period over a limit has ended, and its start was mailed, so it goes out at once.",
    "same_disturbance": "Another event on this channel already tells of the same disturbance.",
    "digest": "A digest of the exceedances since the last mail.",
    "gathering": "About to go: waiting a few seconds for others to join it.",
    "routine": "No worse than what was already mailed, so it waits for the next digest.",
    "same_train": "A mail has just gone. The next waits until that train has passed the other buildings.",
    "daily_limit": "The day's allowance of urgent mails is used up, so it waits for the next digest.",
    "undelivered": "The mail server has not yet taken the previous mail. These follow when it has.",
    "refused": "The previous mail was refused. Its exceedances go into the next digest.",
    "silence": "A silence covers it. It is recorded and not mailed.",
    "withdrawn": "It was withdrawn or revised before it was mailed.",
    "notice": "The operators get each notice once.",
    "after_silence": "Its building is silenced, so it waits for the silence to end.",
    "in_line": "It goes once the mails ahead of it have gone.",
    "bundle": "Several notices were due together, after a silence or in a burst.",
    "subscription": "Someone asked for a subscription for this address.",
}


def headline(place_name: str, band_hz: float | None, excess_db: float) -> str:
    """Where, which band and by how much."""
    what = f"{band_hz:g} Hz band" if band_hz else "peak velocity"
    return f"{place_name}: {what} {excess_db:.1f} dB over the limit"


def criterion_name(criterion_id: str) -> str:
    if criterion_id in STANDARD_CRITERIA:
        return STANDARD_CRITERIA[criterion_id].name
    if criterion_id.startswith(OWN_PREFIXES):
        return f"Own limit ({criterion_id})"
    return "The building's threshold" if criterion_id == THRESHOLD else criterion_id


def interest_rows(interest: Interest, locality: Locality) -> list[tuple[str, str]]:
    """A subscription as labels and values."""
    low_hz, high_hz = interest.low_hz, interest.high_hz
    if low_hz and high_hz:
        bands = f"{low_hz:g} Hz" if low_hz == high_hz else f"{low_hz:g} to {high_hz:g} Hz"
    elif low_hz or high_hz:
        bands = f"{low_hz:g} Hz and above" if low_hz else f"Up to {high_hz:g} Hz"
    else:
        bands = "All"
    hours = "All day"
    if interest.hours:
        city = str(locality.zone).rpartition("/")[2].replace("_", " ")
        hours = f"{interest.hours[0]:02}:00 to {interest.hours[1]:02}:00, {city} time"
    limit = criterion_name(interest.criterion) if interest.criterion else "Any"
    if interest.limit:
        limit = f"{criterion_name(interest.limit)}, on all vibration"
    if interest.min_excess_db:
        limit += f", when exceeded by more than {interest.min_excess_db:g} dB"
    return [
        ("Buildings", ", ".join(map(locality.name, interest.buildings)) or "All"),
        ("Bands", bands),
        ("Limit", limit),
        ("Hours", hours),
    ]
