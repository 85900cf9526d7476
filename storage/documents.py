"""Frozen dataclasses as stored documents: JSON, compressed with zlib.

A field that is added with a default needs no new schema.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError

from groundwatch.storage.damage import ENCOUNTERS

Value = TypeVar("Value")


class Documents(Generic[Value]):
    def __init__(self, kind: type[Value]) -> None:
        self._name = kind.__name__.lower()
        # Inside a tuple, because pydantic takes no configuration for a bare dataclass. By default it would
        # write NaN as null, and that document could never be read again.
        wrapped: Any = tuple.__class_getitem__(kind)
        self._adapter: TypeAdapter[tuple[Value]] = TypeAdapter(
            wrapped, config=ConfigDict(ser_json_inf_nan="constants")
        )

    def dump(self, value: Value) -> bytes:
        return zlib.compress(self._adapter.dump_json((value,))[1:-1], 3)

    def load(self, document: bytes) -> Value | None:
        """None for one that is damaged, which the hub then reports."""
        try:
            return self._adapter.validate_json(b"[%b]" % zlib.decompress(document))[0]
        except (zlib.error, TypeError, ValidationError):
            ENCOUNTERS.note(f"a stored {self._name} can't be read")
            return None

    def load_all(self, rows: Iterable[Sequence[Any]]) -> Iterator[Value]:
        """The document that each row begins with, as it is asked for. Damaged ones are stepped over."""
        return (value for row in rows if (value := self.load(row[0])) is not None)


def is_intact(document: Any) -> bool:
    """By zlib's own checksum."""
    try:
        zlib.decompress(document)
    except (zlib.error, TypeError):
        return False
    return True
