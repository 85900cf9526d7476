"""The runs in a TDMS channel. A program that appends to a file may give each its own rate, unit and start.

npTDMS keeps only the last value of each property, so they are noted here as it goes through the segments.
"""

from dataclasses import dataclass
from typing import Any, BinaryIO

Properties = dict[str, Any]

_OF_A_RUN = ("wf_increment", "wf_start_time", "wf_start_offset", "wf_xunit_string", "unit_string", "NI_Scal")


@dataclass(frozen=True)
class TdmsRun:
    """Consecutive samples of a channel that share one rate, unit, scale and start."""

    first: int
    count: int
    properties: Properties


def open_noting_changes(raw: BinaryIO) -> tuple[Any, dict[str, dict[int, Properties]]]:
    """The file, and by each channel's path, the properties that were set before each of its samples."""
    from nptdms import TdmsFile

    changes: dict[str, dict[int, Properties]] = {}

    class NotingFile(TdmsFile):  # type: ignore[misc]
        def _read_file(self, reader: Any, *others: Any) -> None:
            read_segment = reader._read_segment_metadata

            def noting(*arguments: Any) -> Any:
                segment, properties = read_segment(*arguments)
                for path, pairs in (properties or {}).items():
                    if own := {name: value for name, value in pairs if name.startswith(_OF_A_RUN)}:
                        known = reader.object_metadata.get(path)
                        changes.setdefault(path, {}).setdefault(known.num_values if known else 0, {}).update(
                            own
                        )
                return segment, properties

            reader._read_segment_metadata = noting
            super()._read_file(reader, *others)

    return NotingFile(raw, read_metadata_only=True, keep_open=True), changes


def runs_of(channel: Any, changes: dict[int, Properties]) -> list[TdmsRun]:
    """Splits a channel wherever its properties change.

    A property's first value holds from the start. One set after the last sample corrects the last run.
    """
    current = dict(channel.properties)
    converted = {
        first: {
            name: each.as_datetime64() if hasattr(each, "as_datetime64") else each
            for name, each in own.items()
        }
        for first, own in changes.items()
    }
    for own in reversed(converted.values()):
        current |= own
    starts = {0: current}
    for first, own in converted.items():
        if any(current[name] != value for name, value in own.items()):
            current = current | own
            starts[first if first < len(channel) else max(starts)] = current
    ends = [*list(starts)[1:], len(channel)]
    return [
        TdmsRun(first, end - first, each) for (first, each), end in zip(starts.items(), ends, strict=True)
    ]
