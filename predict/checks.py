"""Checks of the methods' inputs. Each refusal names the value that the method doesn't cover."""

from collections.abc import Mapping
from typing import TypeVar

from groundwatch.core.errors import AnalysisError

T = TypeVar("T")

LONGEST_FT = 100_000.0
FASTEST_MPH = 400.0


def slug(name: str) -> str:
    """`floating-slab`, whether it was written so, as `Floating slab` or as `floating_slab`."""
    return "-".join(name.lower().replace("_", " ").split())


def structure_name(name: str) -> str:
    """The VTA report's abbreviations, spelled out."""
    return {"at": "at-grade", "emb": "embankment", "ag": "aerial"}.get(slug(name), slug(name))


def chosen(what: str, name: str, choices: Mapping[str, T]) -> T:
    if slug(name) not in choices:
        raise AnalysisError(f"unknown {what} {name!r}; choose from {', '.join(choices)}")
    return choices[slug(name)]


def within(what: str, value: float, low: float, high: float, unit: str = "") -> float:
    if not low <= value <= high:
        raise AnalysisError(f"{what} must be from {low:g} to {high:g}{unit and ' '}{unit}, not {value:.6g}")
    return value
