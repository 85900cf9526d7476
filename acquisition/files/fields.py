"""What a header's named fields state: lines of text, a MAT file's variables and a TDMS file's properties."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from groundwatch.acquisition.files.names import name_direction
from groundwatch.acquisition.files.rates import usual_rate_hz
from groundwatch.acquisition.files.statements import Statement, Statements, stating
from groundwatch.acquisition.files.units import SECONDS, is_unit, plain_spelling, scaled_unit, split_heading
from groundwatch.core.text.dates import CLOCK, DATE, counted_moment, is_moment
from groundwatch.core.text.numbers import could_be_thousands, is_number, parse_number
from groundwatch.core.text.zones import offset_with_unit, zone_in_heading

_OF_RECORD = r"(?:(?:record(?:ing)?|measurement|acquisition|log(?:ging)?|test|file)[ _-]?)?"
_KEYS = {
    "rate": r"(?:sampl[a-z]*|scan|acquisition|output data)[ _-]?(?:rate|freq(?:uency)?)"
    r"|samples[ _]per[ _]sec(?:ond)?|fs|sr|sps|odr|rate|abtast(?:rate|frequenz)|采样频?率",
    "step": r"dt|ts|delta[ _]?[tx]?|t_?interval|abtastintervall"
    r"|(?:sampl[a-z]*|scan|time)[ _-]?(?:interval|period|step|increment)",
    "unit": r"(?:(?:y(?:[ _-]?axis)?|data|signal|field|eng(?:ineering|\.)?|vertical|output)[ _-]?)?units?"
    r"(?: of measure(?:ment)?)?|eu|einheit|unités?|单位",
    "factor": r"(?:(?:scal(?:e|ing)|conversion|cal(?:ibration)?)[ _-]?)?factor|scal(?:e|ing)|multiplier",
    "sensitivity": r"(?:sensor[ _-]?)?sensitivity|empfindlichkeit|(?:(?:pre)?amp(?:lifier)?[ _-]?)?gain",
    "time_unit": r"time[ _-]?units?|zeiteinheit",
    "zone": r"time[ _]?zone|tz|zeitzone|(?:utc|gmt)[ _]?offset",
    "start": rf"{_OF_RECORD}(?:start(?:ed|zeit|datum)?|beginn?|began)"
    r"(?:[ _/-]*(?:date|time|at|and|of (?:record(?:ing)?|measurement)))*|t0"
    r"|(?:(?:date|time|of)[ _/]+)*first[ _]sample(?:_y+m+d+_h+m+s+)?|开始时间",
    "event": r"(?:event|trigger)(?:[ _/-]*(?:date|time))+",
    "date": rf"recorded(?: at| on)?|{_OF_RECORD}(?:date|time|datum|uhrzeit|zeit)(?:[ _/&-]*time|stamp)?",
    "lead": r"pre[ _-]?trigger(?:[ _](?:length|time))?",
    "axis": r"axis|component",
    "direction": r"orientation|direction|dir\.|richtung",
    "count": r"(?:number|no\.?|num|total)[ _]?(?:of[ _])?(?:data[ _]?)?(?:samples|points|scans)"
    r"|n[ _]?samples|npts|sample[ _]?count|samples[ _]per[ _]channel|samples(?![ _]per)",
    "duration": rf"{_OF_RECORD}(?:duration|dauer)|record(?:ing)?[ _-]?length",
    "marker": r"_?(?:missing|no[ _-]?data|fill)(?:[ _-]?(?:data|values?|code|flag))+|no[ _-]?data"
    r"|(?:null|nan|invalid)[ _-]?value",
}
_KEY = "|".join(f"(?P<{kind}>{key})" for kind, key in _KEYS.items())
_NOTE = r"(?P<note> ?[(\[][^)\]]*[)\]]|[ _]?(?:k?hz|utc)|[ _]m?s)?"
_NAME = re.compile(rf"(?:{_KEY}){_NOTE}", re.IGNORECASE)
_IN_LINE = re.compile(
    rf"(?:^[\W_]*|(?<=[,;\t|])[ \"]*|(?<=  )|(?<=[\dz] ))(?:{_KEY}){_NOTE}(?:[\" ]*[:=：,;\t][\s\",;:=]*| +)",
    re.IGNORECASE,
)
_OTHER_FIELD = re.compile(r"(?:[,;\t|]|  )\W*[A-Za-z][A-Za-z _]*[:=]")
_FIGURE = re.compile(r"([+-]?[\d.,]*\d(?:[eE][+-]?\d+)?)[\s,;\"(\[]*([^\s,;\")\]]*)")
_HERTZ = {
    "": 1,
    "hz": 1,
    "sps": 1,
    "s/s": 1,
    "sa/s": 1,
    "1/s": 1,
    "khz": 1e3,
    "ksps": 1e3,
    "ks/s": 1e3,
    "ksa/s": 1e3,
}
_CTIME = re.compile(rf"[A-Za-z]{{3}} ([A-Za-z]{{3}} \d\d?) ({CLOCK})( [A-Z]+)? (\d{{4}})")
_RANKS = ("start", "event", "date")


@dataclass(frozen=True)
class Field:
    """A header's key and value, such as `Sample rate (Hz): 500`."""

    kind: str
    """One of the keys that are known, such as "rate"."""
    note: str
    """The unit or zone in its name, as in `Sample rate (Hz)`."""
    value: str
    source: str


def named_field(name: str, value: str, source: str) -> Field | None:
    key = _NAME.fullmatch(name.strip(' "#;:'))
    return _field(key, value, source) if key else None


def fields_in_line(line: str) -> Iterator[Field]:
    """The known fields in a line, such as `Sample rate: 500 Hz` or `fs=500, units=g`."""
    keys = list(_IN_LINE.finditer(line[:1000]))
    if keys and re.search(r"\w $", line[: keys[0].start()]):
        del keys[0]  # it ends a longer name, such as `Ch 1 unit`
    for key, following in pairwise([*keys, None]):
        if key:
            value = _OTHER_FIELD.split(line[key.end() : following.start() if following else None])[0]
            yield _field(key, value, line_source(line))


def _field(key: re.Match[str], value: str, source: str) -> Field:
    kind = next(kind for kind in _KEYS if key[kind])
    return Field(kind, (key["note"] or "").strip(" _()[]"), value.strip(' \t,;|"'), source)


def field_statements(fields: Iterable[Field]) -> Statements:
    of: dict[str, list[Field]] = {kind: [] for kind in _KEYS}
    for field in fields:
        of[field.kind].append(field)
    starts, events, dates = (_moments(of, kind) for kind in _RANKS)
    leads = [(_seconds(each), each.source) for each in of["lead"] if events and not starts]
    return Statements(
        units=tuple(unit for each in of["unit"] for unit in _units(each)),
        factors=_figures([each for each in of["factor"] if _rescales(each)]),
        sensitivities=_figures(of["sensitivity"] + [each for each in of["factor"] if not _rescales(each)]),
        rates_hz=_rates_hz(of["rate"] + of["step"]),
        time_units_s=tuple(
            Statement(SECONDS.get(plain_spelling(each.value)), each.source) for each in of["time_unit"]
        ),
        starts=starts or events,
        dates=() if any(":" in (each.value or "") for each in starts + events) else dates,
        delays_s=tuple(Statement(-abs(lead_s), source) for lead_s, source in leads if lead_s),
        zones=tuple(
            Statement(offset_with_unit(each.value, each.note) or each.value, each.source)
            for each in of["zone"]
            if each.value.lower() not in ("", "local")
        ),
        # A direction such as north may be the trains'.
        vertical=tuple(
            said
            for each in of["axis"] + of["direction"]
            if re.fullmatch(r"[+-]?\w+( \w+)?|[A-Z][-/][A-Z]", each.value)
            and (each.kind == "axis" or not re.search("(?i)north|east|south|west|^[ne]$|^n.s$", each.value))
            for said in name_direction(each.value, each.source)
        ),
        counts=_numbers(of["count"], ("", "samples", "points")),
        durations_s=tuple(said for each in of["duration"] for said in stating(_seconds(each), each.source)),
        markers=_numbers(of["marker"], ("",)),
    )


def _numbers(fields: Sequence[Field], units: Sequence[str]) -> tuple[Statement[float], ...]:
    return tuple(
        Statement(found[1], each.source)
        for each in fields
        if (found := _figure(each)) and found[2] in units and math.isfinite(found[1])
    )


def _figure(field: Field) -> tuple[str, float, str] | None:
    """The number that its value begins with, as written and as read, and its unit. NaN if it is unclear."""
    if not (found := _FIGURE.match(field.value)):
        return None
    digits, unit = found[1], plain_spelling(found[2] or field.note)
    is_clear = is_number(digits) and not ("," in digits and could_be_thousands(digits) and unit[:1] != "k")
    return digits, parse_number(digits, "," if "." not in digits else ".") if is_clear else math.nan, unit


def _seconds(field: Field) -> float | None:
    figure = _figure(field)
    return (
        figure[1] * SECONDS[figure[2]] if figure and figure[2] in SECONDS and abs(figure[1]) < 1e6 else None
    )


def _rescales(field: Field) -> bool:
    """Whether a factor changes the unit.

    A factor near 1 is a sensor's calibration, and `Scale: 2 g` is its range.
    """
    _, number, unit = _figure(field) or ("", 1.0, "")
    return not (0.5 < number < 2 or (number >= 1 and is_unit(unit)))


def _figures(fields: Sequence[Field]) -> tuple[Statement[str], ...]:
    return tuple(
        Statement(each.value, each.source)
        for each in fields
        if (found := _figure(each)) and found[1:] != (1, "")
    )


def _rates_hz(fields: Sequence[Field]) -> tuple[Statement[float], ...]:
    rates: list[Statement[float]] = []
    for field in fields:
        if not (figure := _figure(field)):
            continue
        digits, number, unit = figure
        unit = "sps" if unit.startswith(("sample", "scan")) else unit
        rate_hz = None
        if field.kind == "rate" and unit in _HERTZ:
            rate_hz = number * _HERTZ[unit] if 0 < number < math.inf else None
        elif 1e-9 < (step_s := number * SECONDS.get(unit or "s", math.nan)) < 0.5:
            figures = len(re.sub(r"[eE].*|\D", "", digits).lstrip("0"))
            rounding_s = max(0.5 * 10.0 ** (math.floor(math.log10(step_s)) + 1 - figures), 1e-7 * step_s)
            rounding_s = min(rounding_s, step_s / 20)
            known = (
                each.value for each in rates if each.value and abs(1 / each.value - step_s) <= rounding_s
            )
            # With few digits, as in 0.004, it is meant exactly.
            rate_hz = next(known, None) or usual_rate_hz(step_s, rounding_s if figures > 2 else 1e-7 * step_s)
        rates.append(Statement(rate_hz, field.source))
    return tuple(rates)


def _units(field: Field) -> Iterator[Statement[str]]:
    """The units in a field.

    A list gives one for each channel. A blast monitor's `mm/s and Pa` ends with its microphone's.
    """
    for text in re.split(r" ?[,;\t]+ ?(?!\d)", re.split(r" and\b", field.value)[0]):
        unit = text.strip(' "[]')
        unit = unit[1:-1] if re.fullmatch(r"\([^()]*\)", unit) else unit
        if plain_spelling(unit) in SECONDS:
            continue
        if is_unit(unit) or scaled_unit(unit):
            yield Statement(unit, field.source)
        elif re.search(r"/s", unit):
            # Such as `velocity (mm/s)`, or one that is kept as written because it is no unit of samples.
            name, inner = split_heading(unit)
            yield Statement(inner if inner and name != unit and name.isalpha() else unit, field.source)


def _moments(of: dict[str, list[Field]], kind: str) -> tuple[Statement[str], ...]:
    """The dates and times in the fields of one kind.

    A time of day alone takes its date from a field of the same kind, or else from any.
    """
    days = [
        (text, each.source)
        for rank in (kind, *_RANKS)
        for each in of[rank]
        if is_moment(f"{(text := _plain_moment(each.value))} 00:00")
    ]
    moments = []
    for field in of[kind]:
        text, zone = _plain_moment(field.value), zone_in_heading(f"({field.note})")
        if days and kind != "date" and re.fullmatch(r"\d\d[.h]?\d\d[.m]?\d\d", text):
            text = ":".join(re.findall(r"\d\d", text))
        if days and re.match(CLOCK, text):
            text = f"{days[0][0]} {text}"
        has_time = is_moment(text) or (kind != "date" and re.search(r"\d:\d\d", text))
        if has_time and zone and is_moment(f"{text} {zone}"):
            text = f"{text} {zone}"
        if has_time or counted_moment(text):
            moments.append(Statement(text, field.source))
    own_days = [Statement(*day) for day in days[:1] if any(each.source == day[1] for each in of[kind])]
    return tuple(moments or (own_days if kind == "date" or not of["date"] else ()))


def _plain_moment(text: str) -> str:
    text = " ".join(re.sub(r'[,;\t"]+ *(?=\d\d?:\d\d)| at ', " ", text).split())
    text = re.sub(r"^(20\d\d)(\d\d)(\d\d)(?=$|[ _])", r"\1-\2-\3", text)
    text = re.sub(rf"^({DATE})[ _](\d\d)[-.h]?(\d\d)[-.m]?(\d\d(\.\d+)?)s?$", r"\1 \2:\3:\4", text)
    text = re.sub(rf"^({DATE}) (\d\d?)[.h](\d\d)$", r"\1 \2:\3", text)
    return f"{day[1]} {day[4]} {day[2]}{day[3] or ''}" if (day := _CTIME.fullmatch(text)) else text


def line_source(line: str) -> str:
    shown = line.strip(' \t,;"')[:60]
    return f"the line {shown!r}"
