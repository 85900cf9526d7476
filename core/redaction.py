"""The last guard against a secret that a library or a server repeats in an error."""

import logging
from collections.abc import Iterable
from urllib.parse import quote

_SHORTEST = 4
"""Blanking a shorter one would garble every message, and give the secret away by where the blanks fall."""


class Redactor:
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
    """Covers tracebacks too."""

    def __init__(self, redact: Redactor) -> None:
        super().__init__("%(asctime)s %(levelname)s %(message)s")
        self._redact = redact

    def format(self, record: logging.LogRecord) -> str:
        return self._redact(super().format(record))
