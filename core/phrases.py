"""Counts, lists and lengths of time in words."""

from collections.abc import Sequence

from groundwatch.core.times import DAY_S, HOUR_S


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 4) -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} others"]
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def capitalised(text: str) -> str:
    """With a capital first letter. The rest stays as it is, since it may hold a name."""
    return text[:1].upper() + text[1:]


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def duration(seconds: float) -> str:
    """A length of time in its two largest units, such as "1 h 5 min"."""
    minutes, rest_s = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    parts = [(days, "d"), (hours, "h"), (minutes, "min"), (rest_s, "s")]
    first = next((number for number, (count, _) in enumerate(parts) if count), 3)
    return " ".join(f"{count}\xa0{unit}" for count, unit in parts[first : first + 2] if count) or "0\xa0s"


def exact_duration(seconds: float) -> str:
    """A length of time in the largest unit that divides it, such as "90 minutes"."""
    for unit, length_s in (("hour", HOUR_S), ("minute", 60)):
        if seconds >= length_s and seconds % length_s == 0:
            return counted(int(seconds // length_s), unit)
    return counted(round(seconds), "second")


def rough_duration(seconds: float, number_format: str = ".0f") -> str:
    """A length of time in the largest unit that it holds twice, such as "5 min"."""
    for unit, length_s in (("days", DAY_S), ("h", HOUR_S), ("min", 60)):
        if abs(seconds) >= 2 * length_s:
            return f"{seconds / length_s:{number_format}} {unit}"
    return f"{seconds:{number_format}} s"


def unreachable(error: Exception) -> str:
    return f"Its server can't be reached: {str(error).rstrip('.') or type(error).__name__}"
