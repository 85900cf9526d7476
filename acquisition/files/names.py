"""What a channel's name says about it."""

import re
from collections import Counter
from collections.abc import Sequence

_NOT_VERTICAL = re.compile(
    r"(?<![a-z])((a|v|g|acc|accel|vel)?[xy]|[xy](acc|accel|vel|axis)|north|east|ns|ew|n-s|e-w|horizontal"
    r"|transverse|tran|longitudinal|long|radial|absolute|magnitude|[ehbsd][hnlp][ne])(?![a-z])",
    re.IGNORECASE,
)
_VERTICAL = re.compile(r"(?<![a-z])(z|vert|vertical)(?![a-z])", re.IGNORECASE)


def heading_is_vertical(name: str) -> bool:
    """True unless the name says otherwise."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return bool(_VERTICAL.search(words)) or not _NOT_VERTICAL.search(words)


def seed_code_is_vertical(code: str) -> bool:
    return not code.endswith(tuple("NE12RTXY"))


def distinct_names(names: Sequence[str]) -> list[str]:
    """A name that is missing or repeated gets the channel's number from 1."""
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} {number}".strip()
        for number, name in enumerate(names, 1)
    ]
