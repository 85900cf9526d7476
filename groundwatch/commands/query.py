"""`groundwatch query`: asks a running hub whether the ground moved, or when it is likeliest not to."""

import argparse
import textwrap
from calendar import day_abbr
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from groundwatch.analysis.coincidence.marked_table import marked_table
from groundwatch.analysis.display import Display
from groundwatch.commands.hub_arguments import add_hub_arguments, client_from_arguments
from groundwatch.commands.predict.output import Result, add_output_arguments, show
from groundwatch.core.errors import InputError
from groundwatch.core.tables.writing import Cell, Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Document = dict[str, Any]

_LARGEST_FILE_BYTES = 2 * 10**6
_SPECTRA = {"measured_vdb": "Mean", "max_1s_vdb": "Highest 1 s", "usual_vdb": "Usual", "limit_vdb": "Limit"}
_LINE_STYLES = ("o-", "^:", "s--", "k_-")
_ANSWERS = ("disturbed", "quiet", "no_data")
_GRADES = ("usual", "raised", "rare")
_MOST_EVENTS = 10
_WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    place = parser.add_mutually_exclusive_group(required=True)
    place.add_argument("--building", metavar="ID", help="ask about all of a building's sensors")
    place.add_argument("--channel", metavar="ID", help="ask about one sensor")
    when = parser.add_mutually_exclusive_group(required=True)
    when.add_argument(
        "--start", metavar="TIME", help='such as "2025-03-01 14:32", or 14:32 for today; in the site\'s zone'
    )
    when.add_argument("--anomalies", type=Path, metavar="FILE", help="a CSV file or spreadsheet of times")
    when.add_argument(
        "--plan",
        type=int,
        metavar="MINUTES",
        help="when is a run of this length likeliest to keep your limit?",
    )
    parser.add_argument("--end", metavar="TIME", help="default: a minute after the start")
    add = parser.add_argument_group("anomalies").add_argument
    add(
        "--tolerance",
        type=float,
        metavar="S",
        help="how far each time may be off (default: 2 s; 14:32 is that minute)",
    )
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="for dates such as 01/02/2025 or 25/03/13")
    narrowing = parser.add_argument_group("what counts as movement")
    narrowing.add_argument(
        "--range", nargs=2, type=float, metavar=("LOW_HZ", "HIGH_HZ"), help="only these bands"
    )
    limit = narrowing.add_mutually_exclusive_group()
    limit.add_argument("--criterion", metavar="ID", help="only what exceeds this, such as vc-d or threshold")
    limit.add_argument(
        "--limit", metavar="VDB", help="only what exceeds this: 42, by band 8:40,63:35, or 3um/s"
    )
    narrowing.add_argument(
        "--metric",
        choices=("max_1s", "passage_mean"),
        help="--limit holds for any second (default), or any 9 s",
    )
    add_hub_arguments(parser)
    add_output_arguments(parser, with_units=False)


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
    if arguments.plan is not None:
        return show(_plan_result(client.get("planning", run_minutes=arguments.plan, **question)), arguments)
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
    return Sheet(["\n".join(textwrap.fill(line, _WIDTH) for line in lines if line)], [])


def _band_rows(channel: Document) -> list[list[Any]]:
    return [list(row) for row in zip(channel["bands_hz"], *map(channel.get, _SPECTRA), strict=True)]


def _display(reply: Document) -> Display:
    return Display(reply.get("units", "us"))


def _level_cell(level_vdb: float | None, display: Display) -> Cell:
    return level_vdb if level_vdb is None or not display.metric else float(display.level_number(level_vdb))


def _level_format(display: Display) -> str:
    return "g" if display.metric else "z.1f"


def _answer_word(reply: Document) -> str:
    return "inconclusive" if reply.get("inconclusive") else str(reply["answer"])


def _largest_sheet(reply: Document, display: Display) -> Sheet:
    header = ["Time", display.level_unit, "Band, Hz", "Over usual, dB", "Probably", "Event"]
    rows = [
        [
            *(_shown(each["time"], reply), _level_cell(each["level_vdb"], display), each["band_hz"]),
            *(each["over_usual_db"], each["cause_words"], each["event_id"]),
        ]
        for each in reply["largest_events"]
    ]
    formats = {display.level_unit: _level_format(display), "Band, Hz": "g", "Over usual, dB": "+z.0f"}
    return Sheet(
        header,
        rows,
        "The largest events, by their highest second, which may lie just outside the period",
        formats=formats,
    )


def _event_sheets(reply: Document) -> Iterator[Sheet]:
    for key, title in (("events", "Events that disturbed"), ("other_events", "Other events")):
        rows = []
        for event in reply[key]:
            # The output's six digits can't hold seconds since 1970, and the times say the same.
            start_s, end_s, _ = (event.pop(name) for name in ("start_s", "end_s", "centre_s"))
            verdict = event["verdict"] and event.get("standing", event["verdict"])
            when = _shown(event["start"], reply), end_s - start_s
            rows.append([*when, event["kind"], verdict, event["channel"], event["id"]])
        notes = [f"And {len(rows) - _MOST_EVENTS} more, which --json lists."] * (len(rows) > _MOST_EVENTS)
        if rows:
            header = ["Start", "Length, s", "Kind", "Verdict", "Channel", "Event"]
            yield Sheet(header, rows[:_MOST_EVENTS], title, notes)


def _period_result(reply: Document) -> Result:
    period, display = f"{_shown(reply['start'], reply)} to {_shown(reply['end'], reply)}", _display(reply)
    known_percent = int(reply["coverage"] * 1000) / 10
    answer = _words(f"{_answer_word(reply)}: {period}, {known_percent:g} % known", reply["sentence"])
    # An older hub gives no grade.
    sheets = [_words(reply["summary"]), answer] if "summary" in reply else [answer]
    if reply.get("largest_events"):
        sheets.append(_largest_sheet(reply, display))
    sheets += _event_sheets(reply)
    for channel in reply["channels"]:
        if channel["unmeasured_hz"] != channel["bands_hz"]:
            header = ["Band, Hz", *_SPECTRA.values()][: None if reply["criterion"] else -1]
            rows = [
                [band_hz, *(_level_cell(each, display) for each in levels)][: len(header)]
                for band_hz, *levels in _band_rows(channel)
            ]
            formats = dict.fromkeys(header, _level_format(display)) | {"Band, Hz": "g"}
            title = f"{channel['channel']}, {display.level_unit}"
            sheets.append(Sheet(header, rows, title, [display.level_meaning], formats))
    rows = [
        [each["channel"], each["answer"], each["coverage"], *row, reply.get("grade")]
        for each in reply["channels"]
        for row in _band_rows(each)
    ]
    table = Sheet(["channel", "answer", "coverage", "band_hz", *_SPECTRA, "grade"], rows)
    title = f"{reply.get('grade') or _answer_word(reply)}: {period}"
    return Result(reply, sheets, table, partial(_draw_period, reply, title))


def _draw_period(reply: Document, title: str, figure: "Figure") -> None:
    from groundwatch.analysis.figures.level_axis import level_axis

    axes = figure.subplots()
    axes.set(title=title, xlabel="Third-octave band, Hz")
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
    level_axis(axes, _display(reply))
    axes.grid(alpha=0.3)


def _anomaly_result(reply: Document) -> Result:
    marks, display = reply["anomalies"], _display(reply)
    rows = [
        [
            *(mark["line"], _shown(mark["time"], reply), mark.get("grade")),
            *(_level_cell(mark.get("level_vdb"), display), mark.get("band_hz")),
            *(_answer_word(mark), mark["train"], " ".join(mark["event_ids"])),
        ]
        for mark in marks
    ]
    minutes, within = reply.get("to_the_minute", 0), f"within {reply['tolerance_s']:g} s"
    reach = f"{minutes} as a whole minute and the rest {within}" if minutes else f"each {within}"
    grades, answers = (
        ", ".join(f"{reply[each]} {each}" for each in names if each in reply) for names in (_GRADES, _ANSWERS)
    )
    summary = (
        f"{len(marks)} anomalies, {'each as a whole minute' if minutes == len(marks) else reach}: "
        f"{'; '.join(filter(None, (grades, answers)))}."
    )
    sheet = Sheet(
        ["Line", "Time", "Grade", display.level_unit, "Band, Hz", "Answer", "Train", "Events"],
        rows,
        notes=[summary, reply["chance"]["sentence"], display.level_meaning],
        formats={display.level_unit: _level_format(display), "Band, Hz": "g"},
    )
    local = [mark | {"time": _local(mark["time"], reply).isoformat()} for mark in marks]
    table = marked_table(
        reply | {"anomalies": local}, ("line", "time", "answer", "train", "event_ids", "coverage")
    )
    return Result(reply, [sheet], Sheet(*table), partial(_draw_anomalies, reply))


def _draw_anomalies(reply: Document, figure: "Figure") -> None:
    chance, axes = reply["chance"], figure.subplots()
    axes.bar_label(axes.barh(["By chance", "Found"], [chance["expected"], chance["with_train"]]), fmt="%.3g")
    axes.set(xlabel=f"Anomalies that coincide with a train, of {chance['tested']}")
    axes.set_title(chance["sentence"].replace(". ", ".\n"))
    figure.set_figheight(3)


def _plan_result(reply: Document) -> Result:
    header = ["Start", "Stayed under, %", "Worst moment, dB", "Runs tried", "Weeks"]
    rows = [
        [
            f"{day_abbr[each['weekday']]} {each['hour']:02}:00-{each['hour'] + 1:02}:00",
            *(int(100 * each["share"]), each["median_excess_db"], each["runs"], each["weeks"]),
        ]
        for each in reply["best"]
    ]
    note = f"In {reply['timezone']} time. The worst moment is the median run's, against the limit."
    sheets = [_words(reply["sentence"]), *[Sheet(header, rows, notes=[note])] * bool(rows)]
    columns = ["weekday", "hour", "share", "runs", "weeks", "median_excess_db"]
    table = Sheet(columns, [list(map(each.get, columns)) for each in reply["week"]])
    return Result(reply, sheets, table, partial(_draw_plan, reply))


def _draw_plan(reply: Document, figure: "Figure") -> None:
    percents = [[float("nan")] * 24 for _ in day_abbr]
    for each in reply["week"]:
        percents[each["weekday"]][each["hour"]] = 100 * each["share"]
    axes = figure.subplots()
    figure.colorbar(axes.pcolormesh(percents, vmin=0, vmax=100), label="Runs that stayed under, %")
    axes.set_yticks([day + 0.5 for day in range(7)], list(day_abbr))
    axes.set(xlabel="Hour of the start", xticks=range(0, 25, 3), ylim=(7, 0))
    axes.set_title(f"Runs of {reply['run_minutes']} min against {reply['criterion']}")
    figure.set_figheight(3.5)
