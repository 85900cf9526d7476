"""What it takes to offer at least what the release did.

An interface is a flat table from a name, such as "GET /api/v1/events > query > limit", to facts about it.
"""

import math

STEP = " > "


def _all_kept(then, now):
    return now is None or (then is not None and all(each in now for each in then))


# A fact that isn't listed must stay as it was.
_STILL_HOLDS = {
    "choices": _all_kept,
    "accepts": _all_kept,
    "bases": _all_kept,
    "gives": lambda then, now: _all_kept(now, then),
    "excludes": lambda then, now: set(now) <= set(then),
    "required": lambda then, now: then or not now,
    "always": lambda then, now: now or not then,
    "by_name": lambda then, now: now or not then,
    "lowest": lambda then, now: now is None or now <= then,
    "highest": lambda then, now: now is None or now >= then,
}


def parent(name):
    return name.rpartition(STEP)[0]


def _shown_beside(name, interface):
    return [facts.get("shown_as") for other, facts in interface.items() if parent(other) == parent(name)]


def broken_promises(release, today):
    """A sentence for each thing that is gone, changed or newly required. Additions give none."""
    broken = []
    for name, facts in release.items():
        if name not in today:
            broken.append(f"{name} is gone")
            continue
        for fact, then in facts.items():
            now = today[name].get(fact)
            # An argument's name in the help may be reworded, but not to that of its neighbour.
            if fact == "shown_as" and now not in _shown_beside(name, release):
                continue
            if fact == "excludes":
                now = [each for each in now if f"{parent(name)}{STEP}{each}" in release]
            if not _STILL_HOLDS.get(fact, lambda then, now: not losses(then, now))(then, now):
                broken.append(f"{name}: {fact} was {then!r} and is {now!r}")
    for name, facts in today.items():
        if name not in release and parent(name) in release and facts.get("required"):
            broken.append(f"{name} is new and required")
    return broken


def losses(release, today, where=""):
    """Where a JSON value differs from the release's. Objects may have more keys."""
    if isinstance(release, dict) and isinstance(today, dict):
        gone = [f"{where}/{key} is gone" for key in release if key not in today]
        kept = (key for key in release if key in today)
        return gone + [each for key in kept for each in losses(release[key], today[key], f"{where}/{key}")]
    if isinstance(release, list) and isinstance(today, list):
        if len(release) != len(today):
            return [f"{where} had {len(release)} items and has {len(today)}"]
        pairs = enumerate(zip(release, today, strict=True))
        return [each for number, pair in pairs for each in losses(*pair, f"{where}/{number}")]
    if isinstance(release, bool) or isinstance(today, bool):
        same = release is today
    elif isinstance(release, float) and isinstance(today, int | float):
        same = math.isclose(release, today, rel_tol=1e-9) or (math.isnan(release) and math.isnan(today))
    else:
        same = release == today
    return [] if same else [f"{where} was {release!r} and is {today!r}"]
