"""One line of the check's result."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class CheckResult:
    outcome: Literal["ok", "note", "fix"]
    """A note is worth reading, and doesn't stop the monitor from working."""
    subject: str
    sentence: str
