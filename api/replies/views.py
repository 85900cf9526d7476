"""The base of every JSON reply, and times as the API takes and gives them."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

from fastapi import Depends, Query
from pydantic import AliasGenerator, BaseModel, ConfigDict, PlainSerializer, WithJsonSchema

from groundwatch.api.context import Hub
from groundwatch.core.errors import InputError
from groundwatch.core.times import checked_period, parse_time, to_iso

Time = Annotated[
    int, PlainSerializer(to_iso, return_type=str), WithJsonSchema({"type": "string", "format": "date-time"})
]


class View(BaseModel):
    """A reply. A field `start_ns: Time` is served as `start`, in ISO 8601."""

    model_config = ConfigDict(
        from_attributes=True,
        alias_generator=AliasGenerator(serialization_alias=lambda name: name.removesuffix("_ns")),
        serialize_by_alias=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )

    @classmethod
    def of(cls, value: object, **more: Any) -> Self:
        """From a dataclass with the same fields, and any more."""
        return cls.model_validate(vars(value) | more)


@dataclass(frozen=True)
class AskedPeriod:
    """A request's `start` and `end`, either of which may be missing."""

    start_ns: int | None
    end_ns: int | None
    now_ns: int

    def bounded(self, usual_ns: int, longest_ns: int) -> tuple[int, int]:
        """The period's start and end. With no end it ends now, and with no start it is `usual_ns` long."""
        end_ns = self.now_ns if self.end_ns is None else self.end_ns
        return checked_period(
            end_ns - usual_ns if self.start_ns is None else self.start_ns, end_ns, longest_ns
        )


TimeText = Annotated[
    str | None,
    Query(
        max_length=100,
        description="ISO 8601. With no zone it is the site's time.",
        json_schema_extra={"format": "date-time"},
    ),
]


async def _asked_period(hub: Hub, start: TimeText = None, end: TimeText = None) -> AskedPeriod:
    now_ns = hub.clock_ns()
    start_ns, end_ns = (parse_time(text, hub.zone, now_ns) if text else None for text in (start, end))
    if start_ns is not None and end_ns is not None and end_ns < start_ns:
        raise InputError("end must be after start")
    return AskedPeriod(start_ns, end_ns, now_ns)


Period = Annotated[AskedPeriod, Depends(_asked_period)]
"""What `start=` and `end=` say."""
