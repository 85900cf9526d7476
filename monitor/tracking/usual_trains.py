"""Each channel's usual train, learned again every few minutes from the record."""

import sqlite3
from itertools import islice

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.detection.usual_train import REMEMBERED_PASSAGES, UsualTrain, teaches, usual_train
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.results.events import channel_events

_EPOCH_NS = 300 * SECOND_NS
_SETTLED_NS = 120 * SECOND_NS
"""Only passages this much older than the epoch teach it, so it doesn't matter which station was quicker."""
_YOUNG_EPOCHS = 6
"""A channel that has learned all it remembers learns again only at every so many epochs."""


class UsualTrains:
    def __init__(self) -> None:
        self._latest: dict[str, dict[int, tuple[UsualTrain | None, int]]] = {}

    def at(self, connection: sqlite3.Connection, setup: ChannelSetup, time_ns: int) -> UsualTrain | None:
        epoch = time_ns // _EPOCH_NS
        usual, passages = self._learned(connection, setup, epoch - epoch % _YOUNG_EPOCHS)
        return usual if passages == REMEMBERED_PASSAGES else self._learned(connection, setup, epoch)[0]

    def _learned(
        self, connection: sqlite3.Connection, setup: ChannelSetup, epoch: int
    ) -> tuple[UsualTrain | None, int]:
        known = self._latest.setdefault(setup.channel, {})
        if epoch not in known:
            until_ns = epoch * _EPOCH_NS - _SETTLED_NS
            trains = channel_events(
                connection, setup.channel, None, until_ns, kind="train", newest_first=True
            )
            same = (each for each in islice(trains, 3 * REMEMBERED_PASSAGES) if teaches(each))
            passages = [
                each
                for each in islice(same, REMEMBERED_PASSAGES)
                if each.calibration_id == setup.sensor.calibration_id
            ]
            known[epoch] = usual_train(passages, setup.predicted_vdb), len(passages)
            for stale in [each for each in known if abs(each - epoch) > 2 * _YOUNG_EPOCHS]:
                del known[stale]
        return known[epoch]
