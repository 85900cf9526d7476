"""What goes wrong in the pipeline, as the operators are told of it."""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Sequence

from groundwatch.acquisition.block import Block
from groundwatch.analysis.findings import SecondLevels
from groundwatch.core.log_limit import Complaints
from groundwatch.core.phrases import rough_duration
from groundwatch.core.times import to_datetime
from groundwatch.monitor.health.reported import named_error
from groundwatch.monitor.health.status import HUB, Report

_UNMEASURED_S = 120


class Setbacks:
    """Reports the pipeline's failures as faults, so that it can go on. Without `report` they are raised."""

    def __init__(self, report: Report | None) -> None:
        self._report = report
        self._complaints = Complaints()
        self._unmeasured_s: defaultdict[str, float] = defaultdict(float)

    def unless_contained(self, error: Exception) -> None:
        """Raises the error if nobody would hear of it, or if it is the disk's.

        A disk that fails is no fault of one channel's, and the hub tries it all again.
        """
        if self._report is None or isinstance(error, OSError | sqlite3.OperationalError):
            raise error

    def skipped(self, channel: str, start_ns: int, end_ns: int, error: Exception) -> None:
        sentence = (
            f"The samples {_stretch(start_ns, end_ns)} are archived, but their results are lost to "
            f"{named_error(error)}. The analysis goes on after them. The log has more."
        )
        self._tell("skipped", channel, sentence, error)

    def untracked(self, start_ns: int, end_ns: int, error: Exception) -> None:
        sentence = (
            f"Trains weren't followed {_stretch(start_ns, end_ns)}, because of {named_error(error)}. "
            "Each channel's own events are still judged. The log has more. Once the cause is "
            "mended, `groundwatch reprocess` makes up for it."
        )
        self._tell("tracking", HUB, sentence, error)

    def note_samples(self, block: Block) -> None:
        self._unmeasured_s[block.channel] += len(block.samples) / block.sample_rate_hz

    def note_levels(self, channel: str, levels: Sequence[SecondLevels]) -> None:
        """Takes what the analysis gave for the samples so far, even if that is nothing."""
        if any(not math.isnan(each) for series in levels for each in series.level_vdb.flat):
            self._unmeasured_s[channel] = 0
        elif self._report and (length_s := self._unmeasured_s[channel]) > _UNMEASURED_S:
            sentence = (
                f"The last {rough_duration(length_s)} of samples gave no level, so nothing is judged. "
                "Each gap, NaN or absurd value costs 10 s. Check the sensor and its station."
            )
            self._report("unmeasured", channel, sentence)

    def _tell(self, kind: str, subject: str, sentence: str, error: Exception) -> None:
        self.unless_contained(error)
        self._complaints.log(f"{subject}: {sentence}", error, cause=(kind, subject))
        if self._report:
            self._report(kind, subject, sentence)


def _stretch(start_ns: int, end_ns: int) -> str:
    start, end = (f"{to_datetime(each):%Y-%m-%d %H:%M:%S}" for each in (start_ns, end_ns))
    return f"from {start} to {end} UTC"
