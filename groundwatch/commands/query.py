"""`groundwatch query`: asks a running hub whether the ground moved."""

import argparse
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from groundwatch.commands.hub_arguments import add_hub_arguments, client_from_arguments
from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.core.errors import InputError
from groundwatch.core.tables.writing import Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Document = dict[str, Any]

_LARGEST_FILE_BYTES = 2 * 10**6
_SPECTRA = {"measured_vdb": "Mean", "max_1s_vdb": "Highest 1 s", "usual_vdb": "Usual", "limit_vdb": "Limit"}
_LINE_STYLES = ("o-", "^:", "s--", "k_-")
_ANSWERS = ("disturbed", "quiet", "no_data")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    place = parser.add_mutually_exclusive_group(required=True)
    place.add_argument("--building", metavar="ID", help="ask about all of a building's sensors")
    place.add_argument("--channel", metavar="ID", help="ask about one sensor")
    when = parser.add_mutually_exclusive_group(required=True)
    when.add_argument(
        "--start", metavar="TIME", help='such as "2025-03-01 14:32", or 14:32 for today; in the site\'s zone'
    )
    when.add_argument("--anomalies", type=Path, metavar="FILE", help="a CSV file or spreadsheet of times")
    parser.add_argument("--end", metavar="TIME", help="default: a minute after the start")
    add = parser.add_argument_group("anomalies").add_argument
    add("--tolerance", type=float, metavar="S", help="how far each time may be off (default: 2 s)")
    add("--date-order", choices=("dmy", "mdy"), help="for dates such as 01/02/2025")
    narrowing = parser.add_argument_group("what counts as movement")
    narrowing.add_argument(
        "--range", nargs=2, type=float, metavar=("LOW_HZ", "HIGH_HZ"), help="only these bands"
    )
    limit = narrowing.add_mutually_exclusive_group()
    limit.add_argument("--criterion", metavar="ID", help="only what exceeds this, such as vc-d or threshold")
    limit.add_argument("--limit", metavar="VDB", help="only what exceeds this: 42, or by band 8:40,63:35")
    narrowing.add_argument(
        "--metric",
        choices=("max_1s", "passage_mean"),
        help="--limit holds for any second (default), or any 9 s",
    )
    add_hub_arguments(parser)
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    for flag, needed in (("end", "start"), ("tolerance", "anomalies"), ("metric", "limit")):
        if getattr(arguments, flag) is not None and getattr(arguments, needed) is None:
            raise InputError(f"--{flag} goes with --{needed}")
    low_hz, high_hz = arguments.range or (None, None)
    question = {
        **{name: getattr(arguments, name) for name in ("building", "channel", "criterion", "metric")},
        "low_hz": low_hz,
        "high_hz": high_hz,
        "limit_vdb": arguments.limit,
    }
    client = client_from_arguments(arguments)
    if (path := arguments.anomalies) is None:
        return show(_period_result(client.coincidence(arguments.start, arguments.end, **question)), arguments)
    with path.open("rb") as file:
        if len(contents := file.read(_LARGEST_FILE_BYTES + 1)) > _LARGEST_FILE_BYTES:
            raise InputError(f"{path} is over 2 MB: keep only its column of times")
    options = {"tolerance_s": arguments.tolerance, "date_order": arguments.date_order}
    marked = client.post("coincidence/anomalies", contents, path.name, **question, **options)
    return show(_anomaly_result(marked), arguments)


def _local(time: str, reply: Document) -> datetime:
    return datetime.fromisoformat(time).astimezone(ZoneInfo(reply["timezone"]))


def _shown(time: str, reply: Document) -> str:
    return f"{_local(time, reply):%Y-%m-%d %H:%M:%S %Z}"


def _words(*lines: str) -> Sheet:
    return Sheet(["\n".join(lines)], [])


def _band_rows(channel: Document) -> list[list[Any]]:
    return [list(row) for row in zip(channel["bands_hz"], *map(channel.get, _SPECTRA), strict=True)]


def _period_result(reply: Document) -> Result:
    period = f"{_shown(reply['start'], reply)} to {_shown(reply['end'], reply)}"
    known_percent = int(reply["coverage"] * 1000) / 10
    sheets = [_words(f"{reply['answer']}: {period}, {known_percent:g} % known", reply["sentence"])]
    for key, title in (("events", "Events that disturbed"), ("other_events", "Other events")):
        rows = []
        for event in reply[key]:
            # The output's six digits can't hold seconds since 1970, and the times say the same.
            start_s, end_s, _ = (event.pop(name) for name in ("start_s", "end_s", "centre_s"))
            rows.append(
                [_shown(event["start"], reply), end_s - start_s, event["kind"], event["channel"], event["id"]]
            )
        if rows:
            sheets.append(Sheet(["Start", "Length, s", "Kind", "Channel", "Event"], rows, title))
    for channel in reply["channels"]:
        if channel["unmeasured_hz"] != channel["bands_hz"]:
            header = ["Band, Hz", *_SPECTRA.values()][: None if reply["criterion"] else -1]
            rows = [row[: len(header)] for row in _band_rows(channel)]
            sheets.append(Sheet(header, rows, f"{channel['channel']}, VdB", formats={"Band, Hz": "g"}))
    rows = [
        [each["channel"], each["answer"], each["coverage"], *row]
        for each in reply["channels"]
        for row in _band_rows(each)
    ]
    table = Sheet(["channel", "answer", "coverage", "band_hz", *_SPECTRA], rows)
    return Result(reply, sheets, table, partial(_draw_period, reply, f"{reply['answer']}: {period}"))


def _draw_period(reply: Document, title: str, figure: "Figure") -> None:
    axes = figure.subplots()
    axes.set(title=title, xlabel="Third-octave band, Hz", ylabel="VdB re 1 µin/s")
    for channel in reply["channels"][:1]:
        bands = [f"{band:g}" for band in channel["bands_hz"]]
        for (key, name), style in zip(_SPECTRA.items(), _LINE_STYLES, strict=True):
            if any(level is not None for level in channel[key]):
                axes.plot(
                    bands,
                    [float("nan" if level is None else level) for level in channel[key]],
                    style,
                    label=name,
                )
        if axes.lines:
            axes.legend(title=channel["channel"])
    axes.grid(alpha=0.3)


def _anomaly_result(reply: Document) -> Result:
    marks = reply["anomalies"]
    counts = ", ".join(f"{reply[answer]} {answer}" for answer in _ANSWERS)
    rows = [
        [
            mark["line"],
            _shown(mark["time"], reply),
            mark["answer"],
            mark["train"],
            " ".join(mark["event_ids"]),
        ]
        for mark in marks
    ]
    summary = f"{len(marks)} anomalies, each within {reply['tolerance_s']:g} s: {counts}."
    sheet = Sheet(
        ["Line", "Time", "Answer", "Train", "Events"], rows, notes=[summary, reply["chance"]["sentence"]]
    )
    table = [
        [mark["line"], _local(mark["time"], reply).isoformat(), *row[2:], mark["coverage"]]
        for mark, row in zip(marks, rows, strict=True)
    ]
    header = ["line", "time", "answer", "train", "event_ids", "coverage"]
    return Result(reply, [sheet], Sheet(header, table), partial(_draw_anomalies, reply))


def _draw_anomalies(reply: Document, figure: "Figure") -> None:
    chance, axes = reply["chance"], figure.subplots()
    axes.bar_label(axes.barh(["By chance", "Found"], [chance["expected"], chance["with_train"]]), fmt="%.3g")
    axes.set(xlabel=f"Anomalies that coincide with a train, of {chance['tested']}")
    axes.set_title(chance["sentence"].replace(". ", ".\n"))
    figure.set_figheight(3)
