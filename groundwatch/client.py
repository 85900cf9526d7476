"""A small client of a hub's HTTP API. Tables come as pandas frames, which need `groundwatch[pandas]`."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import httpx

from groundwatch.core.errors import InputError
from groundwatch.core.hosts import is_local

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_URL = "http://127.0.0.1:8000"

When = datetime | date | str
"""With no zone, it is the site's time."""

_PAGE = 1000
_CONNECT_S = 10
_EVENT_COLUMNS = (
    *("id", "building", "channel", "kind", "origin", "start", "centre", "end", "verdict", "confirmed"),
    *("worst_band_hz", "worst_excess_db", "ppv_m_s", "clipped", "disturbed", "run_id", "direction"),
    *("speed_mph", "cars", "sentence"),
    *("false_alarms_per_day", "false_alarms_measured", "prediction_extended", "foreign_hz", "standing"),
)
_RUN_COLUMNS = (
    *("id", "start", "end", "direction", "speed_mph", "speed_sigma_mph", "cars", "cars_sigma", "roughness"),
    *("false_alarms_per_day", "false_alarms_measured"),
)
_MARK_COLUMNS = (
    *("time", "grade", "level_vdb", "band_hz", "summary"),
    *("answer", "train", "coverage", "event_ids", "sentence"),
)
_PLAN_COLUMNS = ("weekday", "hour", "share", "runs", "weeks", "median_excess_db")
_TIME_COLUMNS = {"start", "centre", "end", "time"}


def _pandas() -> ModuleType:
    try:
        import pandas
    except ImportError:
        raise InputError("frames need pandas: pip install 'groundwatch[pandas]'") from None
    return pandas


def _text(value: object) -> str:
    return value.isoformat() if isinstance(value, date) else str(value)


def _table(rows: Iterable[dict[str, Any]], columns: tuple[str, ...]) -> "DataFrame":
    pandas = _pandas()
    # An older hub lacks the newer keys.
    frame: DataFrame = pandas.DataFrame([list(map(row.get, columns)) for row in rows], columns=columns)
    for name in _TIME_COLUMNS.intersection(columns):
        frame[name] = pandas.to_datetime(frame[name], format="ISO8601", utc=True)
    return frame


def _by_time(start: str, step_s: int, bands_hz: list[float], rows: list[list[float | None]]) -> "DataFrame":
    pandas = _pandas()
    times = pandas.date_range(start, periods=len(rows), freq=f"{step_s}s", name="time")
    frame: DataFrame = pandas.DataFrame(rows, index=times, columns=bands_hz, dtype=float)
    return frame


class Client:
    """Asks a running hub for its events, runs and levels.

    The methods' keyword arguments are the routes' parameters, such as `building="wilcox"`. A time that you
    give with no zone is the site's. Tables come as pandas frames, with times in UTC and levels in VdB.

    Args:
        url: The hub's address.
        token: A reader's or operator's token, where the hub asks for one.
        timeout_s: How long to wait for a reply, in seconds.

    Raises:
        InputError: From any method, for whatever goes wrong, with the hub's reason where it gave one.

    Example:
        >>> from groundwatch import Client
        >>> hub = Client("http://127.0.0.1:8000")
        >>> hub.events(building="wilcox", verdict="exceeds")  # doctest: +SKIP
    """

    def __init__(self, url: str = DEFAULT_URL, token: str | None = None, *, timeout_s: float = 300) -> None:
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        try:
            parts = httpx.URL(self.url)
        except httpx.InvalidURL:
            parts = httpx.URL()
        if parts.scheme not in ("http", "https") or not parts.host or not 0 < (parts.port or 1) < 2**16:
            raise InputError(f"{url!r} is not a hub's address: write it as {DEFAULT_URL}")
        if token and not (token.isascii() and token.isprintable()):
            raise InputError("a token is one line of ASCII characters")
        self._options: dict[str, Any] = {
            "headers": {"Authorization": f"Bearer {token.strip()}"} if token else {},
            "timeout": httpx.Timeout(timeout_s, connect=min(timeout_s, _CONNECT_S)),
            # A proxy can't reach this computer's loopback, and shouldn't see the token for nothing.
            "trust_env": not is_local(parts.host),
        }

    def get(self, route: str, **parameters: object) -> dict[str, Any]:
        """The JSON of any route under /api/v1."""
        return self._json(self._request("GET", route, parameters))

    def post(self, route: str, contents: bytes, name: str, **parameters: object) -> dict[str, Any]:
        """Uploads a file."""
        return self._json(self._request("POST", route, parameters, files={"file": (name, contents)}))

    def save(self, route: str, path: Path | str, **parameters: object) -> None:
        """Writes what a route such as `waveform.mseed` gives to a file."""
        Path(path).write_bytes(self._request("GET", route, parameters).content)

    def events(self, **filters: object) -> "DataFrame":
        """All that match, by id and newest first."""
        return _table(self._all("events", "events", limit=_PAGE, **filters), _EVENT_COLUMNS).set_index("id")

    def spectra(self, spectrum: str = "train_vdb", **filters: object) -> "DataFrame":
        """One of the events' spectra, by id, with a column for each band."""
        rows = {}
        for event in self._all("events", "events", limit=_PAGE, **filters):
            if not spectrum.endswith("_vdb") or spectrum not in event:
                known = ", ".join(name for name in event if name.endswith("_vdb"))
                raise InputError(f"events have no spectrum {spectrum!r}; theirs are {known}")
            rows[event["id"]] = dict(zip(event["bands_hz"], event[spectrum], strict=True))
        frame: DataFrame = _pandas().DataFrame(list(rows.values()), index=list(rows), dtype=float)
        return frame.sort_index(axis="columns").rename_axis("id")

    def runs(self, **filters: object) -> "DataFrame":
        """The trains that were followed along the line, by id and newest first."""
        return _table(self._all("runs", "runs", limit=_PAGE, **filters), _RUN_COLUMNS).set_index("id")

    def levels(self, start: When, end: When, **place: str) -> "DataFrame":
        """One-second levels with a column for each band. The seconds of a gap are NaN."""
        series = self._all("levels", "runs", start=start, end=end, **place)
        frames = [_by_time(each["start"], 1, each["bands_hz"], each["level_vdb"]) for each in series]
        frame: DataFrame = _pandas().concat(frames or [_by_time("1970-01-01T00:00Z", 1, [], [])])
        return frame.sort_index(axis="columns").asfreq("1s")

    def level_grid(
        self, start: When, end: When, steps: int = 600, *, maximum: bool = False, **place: str
    ) -> "DataFrame":
        """Any period in at most so many steps: each one's energy mean, or its highest second."""
        grid = self.get("levels/grid", start=start, end=end, steps=steps, **place)
        rows = grid["max_vdb" if maximum else "mean_vdb"]
        return _by_time(grid["start"], grid["step_s"], grid["bands_hz"], rows)

    def coincidence(self, start: When, end: When | None = None, **question: object) -> dict[str, Any]:
        """Did the ground move? `grade` is usual, raised or rare, and `summary` says how much, when and why.

        `answer` is disturbed, quiet or no_data: whether anything stood out at all, or exceeded your limit.
        """
        return self.get("coincidence", start=start, end=end, **question)

    def anomalies(self, times: Iterable[When], **question: object) -> "DataFrame":
        """A row for each time. `attrs["chance"]` holds the test against chance.

        A text with no seconds, such as "2026-03-02 14:32", stands for that whole minute.
        """
        contents = "\n".join(map(_text, times)).encode()
        marked = self.post("coincidence/anomalies", contents, "times", **question)
        frame = _table(marked["anomalies"], _MARK_COLUMNS).astype({"train": "boolean"})
        frame.attrs["chance"] = marked["chance"]
        return frame

    def planning(self, run_minutes: int, **question: object) -> "DataFrame":
        """For each hour of the week, the share of runs that stayed under a limit, the likeliest first."""
        plan = self.get("planning", run_minutes=run_minutes, **question)
        frame = _table(sorted(plan["week"], key=lambda each: -each["share"]), _PLAN_COLUMNS)
        frame.attrs["sentence"] = plan["sentence"]
        return frame

    def _all(self, route: str, key: str, /, **parameters: object) -> Iterator[dict[str, Any]]:
        cursor = None
        while True:
            page = self.get(route, **parameters, cursor=cursor)
            yield from page[key]
            if not (cursor := page["next_cursor"]):
                return

    def _request(self, method: str, route: str, parameters: dict[str, object], **body: Any) -> httpx.Response:
        given = {name: _text(value) for name, value in parameters.items() if value is not None}
        try:
            reply = httpx.request(method, f"{self.url}/api/v1/{route}", params=given, **self._options, **body)
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            cause = str(error) or type(error).__name__
            raise InputError(f"no answer from a hub at {self.url} ({cause}): is it running there?") from None
        if reply.status_code == 413:
            raise InputError("the file is larger than the hub takes: send it in parts")
        if reply.is_redirect:
            raise InputError(f"{self.url} redirects to {reply.headers.get('location')}: use that address")
        if reply.status_code == 401:
            cause = "refused the token" if self._options["headers"] else "needs a token"
            raise InputError(f"the hub at {self.url} {cause}: its operator can give you one")
        if not reply.is_success:
            raise InputError(str(self._json(reply).get("detail") or f"the hub answered {reply.status_code}"))
        return reply

    def _json(self, reply: httpx.Response) -> dict[str, Any]:
        try:
            if isinstance(document := reply.json(), dict):
                return document
        except ValueError:
            pass
        raise InputError(f"{self.url} answered {reply.status_code}, and not as a groundwatch hub does")
