"""The units that a table of levels may be in, and how each converts to the product's own dB."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from groundwatch.acquisition.files.units import FACTOR, factor_value, motion_unit, plain_signs
from groundwatch.analysis.levels import REFERENCE_M_S
from groundwatch.core.units import METRES_PER_FOOT
from groundwatch.predict.site_tests.line_source import NEWTONS_PER_POUND


@dataclass(frozen=True)
class Measure:
    """What a table's figures are."""

    name: str
    usual: str
    """The unit in which the product keeps them."""
    other: str = ""
    powers: tuple[int, int, int] = (0, 0, 0)
    """Of the velocity, the force and the root of length in its reference."""


LIMIT = Measure("a limit on RMS velocity", "VdB", "µm/s or dB re 1 nm/s", (1, 0, 0))
FDL = Measure("a force density level", "dB re 1 lb/√ft", "dB re 1 N/√m", (0, 1, -1))
LSR = Measure("a line source response", "dB re 1 (µin/s)/(lb/√ft)", "dB re 1 (nm/s)/(N/√m)", (1, -1, 1))
PSR = Measure("a point source response", "dB re 1 (µin/s)/lb", "dB re 1 (nm/s)/N", (1, -1, 0))
DIFFERENCE = Measure("a difference of levels", "dB")


@dataclass(frozen=True)
class LevelUnit:
    """A unit that a table names, and how to convert from it."""

    text: str = field(compare=False)
    offset_db: float | None
    """What to add for the usual unit. None where it is no unit of the measure, or isn't understood."""
    is_linear: bool = False
    is_aside: bool = field(default=False, compare=False)
    """It follows a figure, "from" or "per", so the text may be speaking of something else."""

    def level_db(self, value: float) -> float:
        return (20 * math.log10(value) if self.is_linear else value) + (self.offset_db or 0)


_PREFIX = r"[µμunmc]|(?:micro|milli|nano|centi)[- ]?"
_LENGTH = rf"(?:(?:{_PREFIX})?(?:m(?:et(?:er|re)s?)?|in(?:ch(?:es)?)?\.?)|ft|microns?|mils?)"
_SECOND = r"s(?:ec(?:ond)?s?)?"
_PER_TIME = rf"(?: ?/ ?|_| per ){_SECOND}(?:\^?2|\*\*2|/s)?|[ ·.]?s\^?-[12]"
_REFUSED = r'(?i:mips|(?:micro|milli)[- ]?g|[µμu]?["″]/s)|[微毫纳]?米/秒'
"""Spellings that are known only so that they can't pass for VdB."""
_MOTION = rf"(?i:{_LENGTH}(?:{_PER_TIME})|[µμu]?ips)|[µμum]?g|[Gg]al|{_REFUSED}"
_FORCE = r"[kK]N|N|(?i:lbf?s?|kips?|newtons?|pounds?)"
_SPAN = r"(?i:m|ft)"
_ROOT = rf"(?i:√|sqrt|root) ?\(?{_SPAN}|{_SPAN}\)?(?:\^|\*\*)?[({{]?-?(?:0?[.,]5|1/2|½)"
_PART = re.compile(
    rf"(?:(?P<factor>{FACTOR})[ (]*)?(?<![^\W\d_])"
    rf"(?:(?P<motion>{_MOTION})|(?P<force>{_FORCE})|(?P<root>{_ROOT})|(?<=/)(?P<span>{_SPAN}))(?![^\W_])"
)
_JOINT = re.compile(r"(?:[\s/()\[\]·*_]|per)*")
_DECIBELS = re.compile(
    r"(?<![^\W\d_])(?P<name>v?db(?:[avz]|\([avz]\))?|decibels?)(?![^\W_])[\s,(\[/_]*"
    r"(?P<re>(?:re|ref|reference[d]?|rel|relative|wrt|w\.r\.t|bez)(?![^\W\d_])[.:= _]*(?:to )?[ (\[]*"
    r"|= ?(?=\d))?"
    r"|(?<![^\W_])(?:re|ref|reference(?: velocity| value| level)?|v_?(?:0|ref))[.:= ]+(?=[\d(])",
    re.IGNORECASE,
)
_ASIDE = re.compile(
    r"(?:(?<![\w.-])(?<!table )(?!(?:19|20)\d\d |0 )\d[\d.,]* ?|(?:\bfrom|\bwere in|V/|\bper)[ (]*)$",
    re.IGNORECASE,
)
_DISPLACEMENT = re.compile(
    r"(?:\bin |[(\[])([µμun]m|[µμu]in|microns?|mils?)(?: rms)?(?:[)\],;.]|$)", re.IGNORECASE
)
_OTHER_LEVEL = re.compile(r"(?i:\bacceleration\b|beschleunigung|ISO ?1683)|\bL_?a\b(?= ?[(\[,]? ?dB)")
"""Words that hint at another quantity or reference, where no unit is named."""
_SCALE_AFTER = re.compile(r"[)\] ]*[x×*/] ?\d")
_SCALE_BEFORE = re.compile(r"(ten|hundred|thousand|million)(th)?s of (an? )?$", re.IGNORECASE)
_SMALL_NUMBER = re.compile(r"[\d.,]+ ?(e-|[x×*] ?10\^?-)|10\^?-", re.IGNORECASE)
_PEAK = re.compile(r"(?<![a-z])(ppv|pk|peak|p-p)(?![a-z])(?![ -]hours?)", re.IGNORECASE)
_NEWTONS = {"n": 1.0, "kn": 1000.0, "ne": 1.0, "ki": 1000 * NEWTONS_PER_POUND}
"""By the unit's first two letters. Any other is the pound."""


def units_in(text: str, measure: Measure) -> Iterator[LevelUnit]:
    """Each unit that a title, a heading or a cell names. A bare "dB" names none."""
    text, position = plain_signs(text), 0
    if measure is LIMIT and (length := _DISPLACEMENT.search(text)):
        yield LevelUnit(length[1], None, is_aside=True)
    if measure is LIMIT and (other := _OTHER_LEVEL.search(text)):
        yield LevelUnit(other[0], None, is_aside=True)
    while True:
        decibels, part = _DECIBELS.search(text, position), _PART.search(text, position)
        if decibels and not (part and part.start() < decibels.start()):
            parts = _joined_parts(text, decibels.end())
            start, position = decibels.start(), parts[-1].end() if parts else decibels.end()
            is_aside = bool(_ASIDE.search(text[:start]))
            if parts:
                offset_db = _offset_db(parts, measure)
                # `dB (µm/s)` may give a reference, or a second unit.
                is_clear = offset_db == 0 or decibels["re"] or parts[0]["factor"] or parts[1:]
                yield LevelUnit(text[start:position], offset_db if is_clear else None, is_aside=is_aside)
            elif (
                decibels["re"]
                or (decibels["name"] or "").lower() in ("dba", "db(a)")
                or _SMALL_NUMBER.match(text, position)
            ):
                # A difference may be "re standard track".
                yield LevelUnit(text[start:], None if any(measure.powers) else 0.0, is_aside=is_aside)
            elif (decibels["name"] or "").lower() == "vdb":
                yield LevelUnit("VdB", 0.0, is_aside=is_aside)
        elif part:
            parts = _joined_parts(text, part.start())
            position = parts[-1].end()
            if unit := _linear_unit(text, parts, measure):
                yield unit
        else:
            return


def _joined_parts(text: str, position: int) -> list[re.Match[str]]:
    """The parts of one unit, such as the three in `1 (nm/s)/(N/√m)`."""
    parts = []
    while (part := _PART.search(text, position)) and _JOINT.fullmatch(text, position, part.start()):
        parts.append(part)
        position = part.end()
    return parts


def _linear_unit(text: str, parts: list[re.Match[str]], measure: Measure) -> LevelUnit | None:
    first, written = parts[0], text[parts[0].start() : parts[-1].end()]
    # Alone, these are as likely to be a label, a depth or a train's speed.
    is_label = first["motion"] == "g" and not re.search(r"(^|[(\[]|in )$", text[: first.start()])
    if is_label or (len(parts) == 1 and not (first["motion"] and measure is LIMIT)):
        return None
    if measure is not LIMIT:
        # Levels are often headed by their reference alone. A foreign one may as well head plain values.
        return LevelUnit(written, 0.0 if _offset_db(parts, measure) == 0 else None)
    factor = first["factor"] or ""
    is_scale = bool(re.search(r"e-|10\^?-", factor, re.IGNORECASE))
    is_aside = not is_scale and bool(_ASIDE.search(text[: first.start("motion")] if first["motion"] else ""))
    unscaled = parts if is_scale else [_PART.search(text, first.start() + len(factor)) or first, *parts[1:]]
    is_scaled = _SCALE_AFTER.match(text, parts[-1].end()) or _SCALE_BEFORE.search(text[: first.start()])
    offset_db = None if _PEAK.search(text) or is_scaled else _offset_db(unscaled, measure)
    return LevelUnit(text if offset_db is None else written, offset_db, True, is_aside)


def _offset_db(parts: list[re.Match[str]], measure: Measure) -> float | None:
    """The reference's size against the usual one. The measure settles which parts divide."""
    sizes: dict[int, float] = {}
    factor = 1.0
    for part in parts:
        if part["motion"]:
            motion = motion_unit(part["motion"].replace("_", "/"))
            is_velocity = motion and motion.quantity == "velocity"
            place, size = 0, 1 / motion.per_si / REFERENCE_M_S if motion and is_velocity else math.nan
        elif part["force"]:
            place, size = 1, _NEWTONS.get(part["force"].lower()[:2], NEWTONS_PER_POUND) / NEWTONS_PER_POUND
        else:
            is_feet = "ft" in (part["root"] or part["span"]).lower()
            place, size = 2, 1.0 if is_feet else METRES_PER_FOOT**-0.5 if part["root"] else math.nan
        if place in sizes:
            return None
        sizes[place] = size
        factor *= factor_value(part["factor"] or "1") ** (measure.powers[place] or 1)
    if all(math.isclose(size, 1) for size in (factor, *sizes.values())):
        return 0.0  # the usual reference, however loosely it was written
    if not any(measure.powers):
        return 0.0
    if set(sizes) != {place for place, power in enumerate(measure.powers) if power}:
        return None
    ratio = factor * math.prod(size ** measure.powers[place] for place, size in sizes.items())
    return round(20 * math.log10(ratio), 9) if 0 < ratio < math.inf else None
