"""Frozen dataclasses as stored documents: JSON, compressed with zlib.

A field that is added with a default needs no new schema.
"""

import zlib
from typing import Any, Generic, TypeVar

from pydantic import ConfigDict, TypeAdapter

Value = TypeVar("Value")


class Documents(Generic[Value]):
    def __init__(self, kind: type[Value]) -> None:
        # Inside a tuple, because pydantic takes no configuration for a bare dataclass. By default it would
        # write NaN as null, and that document could never be read again.
        wrapped: Any = tuple.__class_getitem__(kind)
        self._adapter: TypeAdapter[tuple[Value]] = TypeAdapter(
            wrapped, config=ConfigDict(ser_json_inf_nan="constants")
        )

    def dump(self, value: Value) -> bytes:
        return zlib.compress(self._adapter.dump_json((value,))[1:-1], 3)

    def load(self, document: bytes) -> Value:
        return self._adapter.validate_json(b"[%b]" % zlib.decompress(document))[0]
