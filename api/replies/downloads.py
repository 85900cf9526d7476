"""Replies that a browser saves as a file."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from fastapi.responses import StreamingResponse

from groundwatch.core.tables.writing import csv_text

_ROWS_AT_ONCE = 500


def file_route(media_type: str) -> dict[str, Any]:
    """The arguments that declare a route's reply to be such a file."""
    return {"response_class": StreamingResponse, "responses": {200: {"content": {media_type: {}}}}}


CSV_ROUTE = file_route("text/csv")


def download(name: str, media_type: str, parts: Iterable[str | bytes]) -> StreamingResponse:
    plain_name = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    headers = {"Content-Disposition": f'attachment; filename="{plain_name}"'}
    return StreamingResponse(parts, media_type=media_type, headers=headers)


def _csv_parts(header: Sequence[object], rows: Iterator[Sequence[object]]) -> Iterator[str]:
    yield csv_text(header, ())
    while part := list(islice(rows, _ROWS_AT_ONCE)):
        yield csv_text(part[0], part[1:])


def csv_download(name: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> StreamingResponse:
    """The rows are read as they are sent, by one thread after another."""
    return download(f"{name}.csv", "text/csv", _csv_parts(header, iter(rows)))


def band_columns(name: str, bands_hz: Iterable[float]) -> list[str]:
    return [f"{name}_{band_hz:g}" for band_hz in bands_hz]
