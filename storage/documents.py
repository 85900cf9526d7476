"""How the record stores a whole value, such as a run or an event, in one column: as a document.

A document is the value's JSON, compressed with zlib or, for an event, packed more tightly by `packing`.
Either form can be read. A field that is added with a default needs no new schema.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from pydantic import ConfigDict, TypeAdapter

from groundwatch.storage.damage import ENCOUNTERS
from groundwatch.storage.packing.frame import FORMAT, is_whole, pack, unpack

Value = TypeVar("Value")


class Documents(Generic[Value]):
    """Turns the values of one frozen dataclass into documents, and back."""

    def __init__(self, kind: type[Value], *, packed: bool = False) -> None:
        self._name, self._packed = kind.__name__.lower(), packed
        # Inside a tuple, because pydantic takes no configuration for a bare dataclass. By default it would
        # write NaN as null, and that document could never be read again.
        wrapped: Any = tuple.__class_getitem__(kind)
        self._adapter: TypeAdapter[tuple[Value]] = TypeAdapter(
            wrapped, config=ConfigDict(ser_json_inf_nan="constants")
        )

    def dump(self, value: Value) -> bytes:
        text = self._adapter.dump_json((value,))[1:-1]
        return pack(text) if self._packed else zlib.compress(text, 3)

    def load(self, document: bytes) -> Value | None:
        """None for one that is damaged, which the hub then reports."""
        try:
            return self._adapter.validate_json(b"[%b]" % json_in(document))[0]
        except (zlib.error, TypeError, ValueError):
            ENCOUNTERS.note(f"a stored {self._name} can't be read")
            return None

    def load_all(self, rows: Iterable[Sequence[Any]]) -> Iterator[Value]:
        """The document that each row begins with, as it is asked for. Damaged ones are stepped over."""
        return (value for row in rows if (value := self.load(row[0])) is not None)


def json_in(document: bytes) -> bytes:
    return unpack(document) if _is_packed(document) else zlib.decompress(document)


def repacked(document: Any) -> bytes | None:
    """A zlib document in the packed form. None if it is packed already, is damaged or wouldn't come back."""
    try:
        text = zlib.decompress(document)
    except (zlib.error, TypeError):
        return None
    packed = pack(text)
    return packed if unpack(packed) == text else None


def is_intact(document: Any) -> bool:
    """Whether a document of either form still matches its checksum."""
    if _is_packed(document):
        return is_whole(document)
    try:
        zlib.decompress(document)
    except (zlib.error, TypeError):
        return False
    return True


def _is_packed(document: Any) -> bool:
    return isinstance(document, bytes) and document.startswith(FORMAT)
