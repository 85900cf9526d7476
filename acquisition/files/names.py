"""What a channel's name or heading states: its unit, a factor or a sensitivity, and its direction."""

import re
from collections import Counter
from collections.abc import Sequence

from groundwatch.acquisition.files.statements import Statement, Statements, stating
from groundwatch.acquisition.files.units import (
    FACTOR,
    factor_value,
    is_unit,
    motion_unit,
    plain_signs,
    split_heading,
)

_VERTICAL = re.compile(
    r"(?<![a-z])((a|v|g|acc|accel|vel)?z|z(acc|accel|vel|axis)|vert|verti[ck]al\w*|u[-/]?d|up-down)(?![a-z])|垂直|竖向",
    re.IGNORECASE,
)
_NOT_VERTICAL = re.compile(
    r"(?<![a-z])((a|v|g|acc|accel|vel)?[xy]|[xy](acc|accel|vel|axis)|ns|ew|n[-/]s|e[-/]w"
    r"|north[ _-]?south|east[ _-]?west"
    r"|horiz(ontal[a-z]*)?|lateral|tran?svers(e|ale?)|tran|longitudinale?|radial|tangential|quer|längs"
    r"|absolute|magnitude|resultant|vector ?sum|pvs|[ehbsd][hnlp][ne])(?![a-z])|水平|横向|纵向",
    re.IGNORECASE,
)
_SPELLED_OUT = re.compile(r"horizontal|lateral|transvers|longitudinal", re.IGNORECASE)
_TRIADS = ("xyz", "nez", "neu", "nev", "12z", "ltv", "rtv", "rtz")
"""The letters that end the names of a three-axis sensor's channels, with the vertical one last."""
_AXIS_OR_PLACE = re.compile(r"(?<![a-z])(north|east|long)(?![a-z])", re.IGNORECASE)
"""A direction, unless it begins the name of a place such as North Lab."""
_SHORT_AXIS = re.compile(r"lat|trans|hor|[ltrneh]", re.IGNORECASE)
"""A direction at most where it is all that the name says."""
_MAYBE_AXIS = re.compile(r"west|south|side|fore aft|parallel|perpendicular", re.IGNORECASE)
_SENSOR_WORD = re.compile(
    r"acc\w*|vel\w*|vib\w*|geo\w*|sensor|ch|chan(nel)?|axis|comp(onent)?|dir(ection)?|signal|raw|data|wave\w*"
    r"|motion|in|per|[ncmuµμ]?[mg]|s|sec|ips|gal|ward",
    re.IGNORECASE,
)
_LEVEL = re.compile(
    r"(?<![a-z])(rms|ppv|ppa|peak|pk|max(imum)?|level|leq|l?v?max|vdv|mtvv|kbf?|envelope)(?![a-z])",
    re.IGNORECASE,
)
_OUTPUT = r"(?:(?<![^\s\d_(\[])[mµu]?V|pC|(?i:counts?|cts|lsb|bits?|digits?|volts?))"
_PER = re.compile(rf"(?:{_OUTPUT} ?/|(?<![A-Za-z])(?i:per|v?db\W*(?:ref?\W*)?(?:{FACTOR})?))[ _(\[]*$")
"""What stands in front of the unit in `mV/g` or `dB re 1 nm/s`."""
_SENSITIVITY = re.compile(rf"\d ?{_OUTPUT}(?: ?/| per )")
_SCALING = re.compile(
    rf"(?<=\S) ?[(\[]?(?:(?P<times>[×*]|(?<![A-Za-z])[xX]|times)"
    r"|(?P<other>[/÷]|(?:divided|scaled?) by|factor|scale))"
    rf"[ =:]*(?P<number>{FACTOR})(?![\w.])[)\]]?"
    r"|(?<![\w.])[(\[]?(?P<bare>\d(?:\.\d+)?(?:e|[eE][+-])\d+|10\^[+-]?\d+)(?![\w.])[)\]]?"
    r"|(?<![\w.])(?P<loose>10-\d|[eE]-\d+|milli|micro|nano)$"
)


def read_heading(heading: str) -> tuple[str, Statements]:
    """The channel's name without its unit and any factor, and what the heading states."""
    source = f"the heading {heading[:60]!r}"
    name, unit = split_heading(heading)
    units = stating(unit, source)
    plain = plain_signs(heading)
    unit_at = plain.rfind(plain_signs(unit)) if unit else len(plain)
    after_unit = plain[unit_at + len(unit) :]
    if motion_unit(unit) and _PER.search(plain[:unit_at]):
        units = (Statement(None, source),)
    elif (scaling := _scaling(name, after_unit)) and (not unit or is_unit(unit)):
        name = " ".join(plain_signs(name).replace(scaling[0], " ", 1).split())
        # "× 1000" may say what was done to the values, or what is to be done. "× 1e-6" is clear.
        factor = factor_value(scaling["number"] or scaling["bare"] or "0")
        is_clear = motion_unit(unit) and not scaling["other"] and 0 < factor < 1
        units = (Statement(f"{unit} × {factor:g}" if is_clear else None, source),)
    elif is_unit(unit) and re.match(r"[)\] ]*[xX×*/] ?(?!1$)\d", after_unit):
        units = (Statement(None, source),)
    elif name != heading and motion_unit(second := split_heading(name)[1]) and second.lower() != "g":
        units += stating(second, source)
    sensitivities = stating(heading if _SENSITIVITY.search(heading) else None, source)
    # Brackets may hold the direction in place of a unit, as in `slab (X)`.
    in_brackets = () if is_unit(unit) or re.search(r"[\d/]", unit) else name_direction(unit, source)
    return name, Statements(
        units=() if in_brackets and unit.isalpha() else units,
        sensitivities=sensitivities,
        vertical=name_direction(name) or in_brackets,
    )


def _scaling(name: str, after_unit: str) -> re.Match[str] | None:
    """A scale factor in a channel's name.

    Before the unit, `x 2` and `/3` are likelier to number the sensor.
    """
    for found in _SCALING.finditer(plain_signs(name)):
        number = found["number"] or found["bare"] or "0"
        is_sure = (
            found["bare"]
            or found[0].strip() in after_unit
            or (found["times"] != "X" and re.fullmatch(r"100+|0[.,]\d+|.*[e^E].*|10-\d", number))
        )
        if is_sure and factor_value(number) != 1:
            return found
    return None


def name_direction(name: str, source: str | None = None) -> tuple[Statement[bool], ...]:
    """Whether a name says vertical. Empty if it says nothing of that."""
    source = source or f"the name {name[:60]!r}"
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    if _VERTICAL.search(spaced):
        # The Z of "Room Z horizontal" is no axis.
        word = _SPELLED_OUT.search(spaced)
        return (Statement(True, source), *stating(False if word else None, "a word in it"))
    if _NOT_VERTICAL.search(spaced):
        return (Statement(False, source),)
    if axis := _AXIS_OR_PLACE.search(spaced):
        return (Statement(None if _own_words(spaced[axis.end() :]) else False, source),)
    said = " ".join(_own_words(spaced))
    if said.lower() in ("v", "up", "ver"):
        return (Statement(True, source),)
    if _MAYBE_AXIS.fullmatch(said):
        return (Statement(None, source),)
    return (Statement(None if len(said) == 1 else False, source),) if _SHORT_AXIS.fullmatch(said) else ()


def triad_directions(names: Sequence[str]) -> dict[str, tuple[Statement[bool], ...]]:
    """The directions of three channels whose names differ only in an axis letter, as gFx, gFy and gFz do."""
    by_stem: dict[str, dict[str, str]] = {}
    for name in names:
        by_stem.setdefault(name[:-1], {})[name[-1:].lower()] = name
    return {
        name: (Statement(letter == triad[-1], f"the name {name[:60]!r}"),)
        for group in by_stem.values()
        for triad in _TRIADS
        if set(group) == set(triad)
        for letter, name in group.items()
    }


def _own_words(name: str) -> list[str]:
    return [word for word in re.findall(r"[^\W\d_]+", name) if not _SENSOR_WORD.fullmatch(word)]


def code_direction(code: str) -> tuple[Statement[bool], ...]:
    """Whether a channel code says vertical.

    A SEED code's last letter is its orientation. Other codes, such as VERT, are names.
    """
    source = f"the code {code!r}"
    named = name_direction(code, source)
    if len(code) > 3 or (named and named[0].value is not None):
        return named or stating(False if re.search(r"[\W_][NE12RTXY]$", code) else None, source)
    return stating(False if code.endswith(tuple("NE12RTXY")) else code.endswith("Z") or None, source)


def names_a_level(name: str) -> bool:
    return bool(_LEVEL.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def distinct_names(names: Sequence[str]) -> list[str]:
    """A name that is missing or repeated gets the channel's number from 1."""
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} {number}".strip()
        for number, name in enumerate(names, 1)
    ]
