"""How the API says no: a status, and one sentence in `detail`."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from groundwatch.core.errors import AnalysisError, InputError
from groundwatch.storage.damage import ADVICE, is_damage

_MOST_CAUSES = 5


class Refusal(BaseModel):
    detail: str


REFUSALS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Refusal, "description": "Refused: `detail` says why, and what to do."}
}


class Places:
    """Bounds how many requests of a costly kind run at once, so that the hub keeps up with its stations."""

    def __init__(self, count: int, what: str) -> None:
        self._free = threading.BoundedSemaphore(count)
        self._refusal = f"{count} {what} are running already: try again shortly"

    @contextmanager
    def taken(self, wait_s: float = 0) -> Iterator[None]:
        if not self._free.acquire(timeout=wait_s):
            raise HTTPException(429, self._refusal, {"Retry-After": "5"})
        try:
            yield
        finally:
            self._free.release()


_LONG_JOBS = Places(4, "long requests")


def long_job(is_long: bool = True) -> AbstractContextManager[None]:
    return _LONG_JOBS.taken(wait_s=5) if is_long else nullcontext()


def _in_long_job() -> Iterator[None]:
    with long_job():
        yield


COSTLY = Depends(_in_long_job)
"""For a route that can take seconds. Its place is held until the reply has been sent."""


def _cause(problem: dict[str, Any]) -> str:
    key = ".".join(str(part) for part in problem["loc"][1:])
    sentence = str(problem["msg"]).removeprefix("Value error, ")
    return f"{key}: {sentence}" if key else sentence


async def _refuse(_request: Request, error: Exception) -> JSONResponse:
    detail = str(error)
    if isinstance(error, RequestValidationError):
        detail = "; ".join(map(_cause, error.errors()[:_MOST_CAUSES]))
    # JSON can carry half a surrogate pair, which UTF-8 can't carry back.
    return JSONResponse({"detail": detail.encode(errors="replace").decode()}, 422)


async def _own_up(_request: Request, error: Exception) -> JSONResponse:
    if not is_damage(error):
        raise error
    return JSONResponse({"detail": f"This part of the record is damaged. {ADVICE}"}, 503)


def handle_refusals(app: FastAPI) -> None:
    app.add_exception_handler(sqlite3.DatabaseError, _own_up)
    for kind in (InputError, AnalysisError, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
