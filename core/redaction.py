"""Blanks out secrets that a library or a server repeats in an error message."""

import logging
from collections.abc import Iterable
from urllib.parse import quote

_SHORTEST = 4
"""Blanking a shorter one would garble every message, and give the secret away by where the blanks fall."""


class Redactor:
    """Replaces each of the given secrets wherever it occurs in a text."""

    def __init__(self, secrets: Iterable[str]) -> None:
        spellings = {
            spelling
            for secret in secrets
            if len(secret) >= _SHORTEST
            for spelling in (secret, repr(secret)[1:-1], quote(secret, safe=""))
        }
        self._spellings = sorted(spellings, key=len, reverse=True)

    def __call__(self, text: str) -> str:
        for spelling in self._spellings:
            text = text.replace(spelling, "[secret]")
        return text


class RedactingFormatter(logging.Formatter):
    """A log formatter that blanks out secrets, in tracebacks too."""

    def __init__(self, redact: Redactor) -> None:
        super().__init__("%(asctime)s %(levelname)s %(message)s")
        self._redact = redact

    def format(self, record: logging.LogRecord) -> str:
        return self._redact(super().format(record))
