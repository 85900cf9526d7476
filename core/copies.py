"""A quick `dataclasses.replace`, for the large frozen records that are amended many times."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    # The type checker then holds the changes against the record's fields.
    from dataclasses import replace as amended
else:

    def amended(record, /, **changes):
        """A copy with other values in some fields. It runs no `__init__` and no `__post_init__`."""
        copy = object.__new__(type(record))
        vars(copy).update(vars(record), **changes)
        return copy


__all__ = ["amended"]
