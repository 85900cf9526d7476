"""Rate-limits log messages, so that a lasting fault can't flood the log."""

import logging
import time
from collections.abc import Hashable

_log = logging.getLogger(__name__)
_PERIOD_S = 60.0
_MOST = 100


class Complaints:
    """Logs each cause once a minute, and only so many causes."""

    def __init__(self) -> None:
        self._said: set[Hashable] = set()
        self._since_s = time.monotonic()

    def log(self, text: str, error: Exception | None = None, *, cause: Hashable = None) -> bool:
        """Tells whether it was logged. `cause` stands in for a text whose figures change."""
        if time.monotonic() - self._since_s >= _PERIOD_S:
            self._said, self._since_s = set(), time.monotonic()
        if (cause or text) in self._said or len(self._said) >= _MOST:
            return False
        self._said.add(cause or text)
        _log.warning("%s", text, exc_info=error)
        return True
