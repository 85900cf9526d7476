"""The words of an exceedance mail."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, tzinfo
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid

from analysis.criteria import METRIC_NAMES
from analysis.events import Event, Judgement


def _describe(event: Event, judgement: Judgement, place: str, zone: tzinfo) -> Iterator[str]:
    when = datetime.fromtimestamp(event.centre_ns / 1e9, zone)
    yield f"{place}, {when:%Y-%m-%d %H:%M:%S %Z}: {event.kind} event {event.id} on {event.channel}"
    yield event.reason
    yield f"Over the {judgement.name} ({METRIC_NAMES[judgement.metric]}), in VdB re 1 µin/s:"
    columns = {"Level": event.max_1s_vdb}
    if judgement.metric == "passage_mean":
        columns = {"Level": event.train_vdb, "At least": event.lower_vdb, "At most": event.upper_vdb}
    columns |= {
        "Limit": judgement.limit_vdb,
        "Excess": judgement.excess_db,
        "Ambient": event.ambient_vdb,
        "Predicted": event.predicted_vdb,
    }
    yield "Band, Hz" + "".join(f"{name:>10}" for name in columns)
    for band, verdict, *levels in zip(
        event.bands_hz, judgement.band_verdicts, *columns.values(), strict=True
    ):
        if verdict == "exceeds":
            yield f"{band:8g}" + "".join(f"{'-':>10}" if each is None else f"{each:10.1f}" for each in levels)
    yield ""


def compose(
    events: Sequence[Event], sender: str, recipients: Sequence[str], names: Mapping[str, str], zone: tzinfo
) -> bytes:
    """One mail for all the exceedances. Its subject tells the worst."""
    entries = [
        (event, event.judgement, names.get(event.building or "", event.channel))
        for event in sorted(events, key=lambda each: each.centre_ns)
        if event.judgement
    ]
    _, worst, place = max(entries, key=lambda entry: entry[1].worst_excess_db or 0)
    subject = f"{place}: {worst.worst_band_hz:g} Hz band {worst.worst_excess_db:.1f} dB over the limit"
    message = EmailMessage(SMTP)
    message["Subject"] = subject + (f" (worst of {len(entries)} exceedances)" if len(entries) > 1 else "")
    message["From"] = sender
    message["To"] = ", ".join(recipients)
    message["Date"] = formatdate()
    message["Message-ID"] = make_msgid(domain=sender.rpartition("@")[2])
    message["Auto-Submitted"] = "auto-generated"
    lines = [line for entry in entries for line in _describe(*entry, zone)]
    lines.append("A band is listed only when the lower confidence bound of its level is over the limit.")
    message.set_content("\n".join(lines), cte="quoted-printable")
    return message.as_bytes()
