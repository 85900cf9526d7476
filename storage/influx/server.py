"""Requests to InfluxDB, and what its answers mean."""

import json
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from urllib3.exceptions import HTTPError

_ADVICE = {
    401: "check the token, or the username and password",
    403: "allow this user or token to read and write",
    404: "check the url, and create the database or bucket",
}
_ORG_ADVICE = "InfluxDB 2 needs org: set it to the name of the bucket's organisation"
_EMPTY_WRITE = "incoming write was empty"
"""InfluxDB 3's answer to an empty body, in some versions as plain text."""
_TOO_LARGE = 413
_BAD_POINTS = (400, 422)


@dataclass(frozen=True)
class InfluxSettings:
    """Where InfluxDB is, and the login. Points go to the 2.x API with a `token`, or else to the 1.x API."""

    url: str
    database: str
    """On 2.x, the bucket."""
    org: str | None = None
    token: str | None = field(default=None, repr=False)
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    poll_s: float = 1.0


class InfluxError(Exception):
    """The request failed. The text says why and, where it can, what to do. It holds no secret."""

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class RefusedError(InfluxError):
    """InfluxDB refused the points themselves. The same body would never succeed, though a part of it may."""

    def __init__(self, cause: str, whole_message: str) -> None:
        super().__init__(cause)
        # From 1.12 and 2.7.12 on, the database's name follows the count.
        found = re.search(r"\bdropped=(\d+)($| for database: )", whole_message)
        self.dropped = int(found[1]) if found else None
        """How many points were at fault, if the server says so."""


class InfluxServer:
    """A blocking client that writes lines and runs InfluxQL queries. Failures raise InfluxError."""

    def __init__(self, settings: InfluxSettings, timeout_s: float = 10) -> None:
        # Importing the client takes a third of a second, which a hub without InfluxDB needn't spend.
        from influxdb_client.client.influxdb_client import InfluxDBClient

        self._settings, self._timeout_s = settings, timeout_s
        login = f"{settings.username}:{settings.password}" if settings.username else ""
        self._client = InfluxDBClient(
            settings.url.rstrip("/"),
            token=settings.token or login,
            auth_basic=bool(login),
            timeout=int(timeout_s * 1000),
            ssl_ca_cert=str(settings.ca_file) if settings.ca_file else None,
        )

    def write(self, lines: Sequence[str]) -> None:
        settings = self._settings
        path, target = "/write", [("db", settings.database)]
        if settings.token:
            path, target = "/api/v2/write", [("org", settings.org or "-"), ("bucket", settings.database)]
        status, _ = self._request("POST", path, [*target, ("precision", "ns")], "\n".join(lines).encode())
        if status != 204:
            raise InfluxError(f"the reply was {status}, where InfluxDB gives 204 (check the url)")

    def query(self, statements: Sequence[str]) -> list[list[list[Any]]]:
        """Each statement's rows, with times in nanoseconds. None is begun after the time-out.

        Early versions of InfluxDB 3 take one statement at a time and no bound values, so use `literal`.
        """
        deadline_s, tables = time.monotonic() + self._timeout_s, []
        for statement in statements:
            if time.monotonic() > deadline_s:
                raise InfluxError(f"the server took over {self._timeout_s:g} s")
            parameters = [("db", self._settings.database), ("epoch", "ns"), ("q", statement)]
            _, body = self._request("GET", "/query", parameters, None)
            try:
                tables.append([row for result in json.loads(body)["results"] for row in self._rows(result)])
            except (ValueError, KeyError, TypeError, AttributeError):
                raise InfluxError("the reply to a query is not InfluxDB's (check the url)") from None
        return tables

    def close(self) -> None:
        self._client.close()

    def _rows(self, result: dict[str, Any]) -> list[list[Any]]:
        if "error" in result:
            raise InfluxError(self._quoted(result["error"]))
        if result.get("partial") or any(series.get("partial") for series in result.get("series", [])):
            raise InfluxError("the server cut its answer short (raise its max-row-limit)")
        return [row for series in result.get("series", []) for row in series.get("values", [])]

    def _request(
        self, method: str, path: str, parameters: list[tuple[str, str]], body: bytes | None
    ) -> tuple[int, bytes]:
        from influxdb_client.rest import ApiException

        try:
            # The client's own write API knows only the 2.x path, and its batching loses points in outages.
            reply = self._client.api_client.call_api(
                path,
                method,
                query_params=parameters,
                header_params={"Content-Type": "text/plain; charset=utf-8"},
                body=body,
                _preload_content=False,
                _return_http_data_only=True,
            )
            return reply.status, reply.data
        except ApiException as error:
            raise self._explained(error.status, error.body or error.reason, error.headers or {}) from None
        except (HTTPError, OSError, ValueError) as error:
            cause = re.sub(r"^(HTTPS?Connection(Pool)?\(.*?\)|<.*?>): ", "", str(error))
            raise InfluxError(f"{self._quoted(cause)} (check the url, and that the server runs)") from None

    def _explained(self, status: int | None, body: bytes | str, headers: Mapping[str, str]) -> InfluxError:
        text = body.decode(errors="replace") if isinstance(body, bytes) else str(body)
        try:
            document = json.loads(text)
            message = document.get("error") or document.get("message")
        except (ValueError, AttributeError):
            message = None
        cause = f"{status or 'no reply'}: {self._quoted(message or text)}"
        if status in (400, 404) and re.search(r"organization.* not found|orgID or org\b", str(message)):
            return InfluxError(f"{cause} ({_ORG_ADVICE})")
        # A 400 without InfluxDB's JSON, say for http:// on an https:// port, is no fault of the points.
        if status == _TOO_LARGE or (status in _BAD_POINTS and message) or text.strip() == _EMPTY_WRITE:
            return RefusedError(cause, str(message))
        if advice := _ADVICE.get(404 if status in _BAD_POINTS else status or 0):
            cause += f" ({advice})"
        retry_after = headers.get("Retry-After", "")
        return InfluxError(cause, float(retry_after) if retry_after.isdecimal() else 0)

    def _quoted(self, message: object) -> str:
        """A server's words, fit for a log: on one line, short, and without a secret that they may echo."""
        text = str(message)
        for secret in filter(None, (self._settings.token, self._settings.password)):
            text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
        text = " ".join(text.split())
        return text if len(text) <= 300 else f"{text[:240]} ... {text[-55:]}"


def literal(text: str) -> str:
    """An InfluxQL string."""
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'").replace("\n", "\\n") + "'"


def probe_influx(settings: InfluxSettings, timeout_s: float = 5) -> str | None:
    """What is wrong with writing or reading and how to fix it, or None. No point is written."""
    with closing(InfluxServer(settings, timeout_s)) as server:
        try:
            server.write([])
        except RefusedError:
            pass  # Some versions object to an empty body, but only after checking the login.
        except InfluxError as error:
            return f"can't write: {error}"
        try:
            server.query(["SHOW MEASUREMENTS LIMIT 1"])
        except InfluxError as error:
            return f"can write, but can't read level history back: {error}"
    return None
