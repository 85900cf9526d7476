"""A made-up record of all 24 buildings over many days, written far faster than a hub would."""

from contextlib import closing
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from groundwatch.acquisition.block import Block
from groundwatch.analysis.events import Event, derived_id
from groundwatch.analysis.findings import SecondLevels
from groundwatch.analysis.levels import as_levels
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import channel_id
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import add_levels
from groundwatch.storage.results.events import add_events
from groundwatch.storage.retention import Retention
from groundwatch.storage.waveforms.archive import Archive
from tests.support.made_events import BANDS_HZ, CENTRE_NS, SECOND_NS, made_event

BUILDINGS = tuple(uw_site().buildings)
DAY_S = 86_400
TRAINS_A_DAY = 400
_HEADWAY_S = DAY_S // TRAINS_A_DAY
_WAVEFORM_S = 60


def _template(building: str, rng: np.random.Generator) -> Event:
    """With scatter in every spectrum, so that its document compresses no better than a real one."""
    event = made_event(building=building, verdict="exceeds" if building == "wilcox" else "complies")
    spectra = {
        name: np.array(value, dtype=float) for name, value in vars(event).items() if name.endswith("_vdb")
    }
    return replace(event, **{name: as_levels(each + rng.normal(0, 1, 20)) for name, each in spectra.items()})


def _moved(template: Event, centre_ns: int) -> Event:
    times_ns = {
        name: value + centre_ns - CENTRE_NS for name, value in vars(template).items() if name.endswith("_ns")
    }
    return replace(template, id=derived_id(template.channel, centre_ns), **times_ns)


def _write_levels(database: Database, end_s: int, days: int, rng: np.random.Generator) -> None:
    """The last day as a hub writes it, and copies of its rows for the days before."""
    level_vdb = rng.normal(27, 1, (DAY_S, len(BANDS_HZ)))
    with database.transaction() as connection:
        for building in BUILDINGS:
            add_levels(
                connection,
                [SecondLevels(channel_id(building), (end_s - DAY_S) * SECOND_NS, BANDS_HZ, level_vdb)],
            )
    for day in tqdm(range(days - 1, 0, -1), "levels", unit="day", disable=None):
        with database.transaction() as connection:
            connection.execute(
                "INSERT INTO rolled_levels SELECT series, step_s, second - ?, seconds, summary"
                " FROM rolled_levels WHERE series IN (SELECT id FROM level_series)"
                " AND step_s IN (60, 3600) AND second >= ?",
                (day * DAY_S, end_s - DAY_S),
            )
            if day < Retention.second_level_days:
                connection.execute(
                    "INSERT INTO second_levels SELECT series, minute - ?, centi_vdb FROM second_levels"
                    " WHERE series IN (SELECT id FROM level_series) AND minute >= ?",
                    (day * DAY_S // 60, (end_s - DAY_S) // 60),
                )


def write_record(folder: DataFolder, end_s: int, days: int, waveforms: int) -> list[Event]:
    """Ends at `end_s`, a whole hour. Gives so many events from all over it, which also have a waveform."""
    rng = np.random.default_rng(0)
    templates = [_template(building, rng) for building in BUILDINGS]
    centres_ns = range((end_s - days * DAY_S + 100) * SECOND_NS, end_s * SECOND_NS, _HEADWAY_S * SECOND_NS)
    with closing(Database(folder.database_path)) as database:
        _write_levels(database, end_s, days, rng)
        for first in tqdm(range(0, len(centres_ns), TRAINS_A_DAY), "events", unit="day", disable=None):
            of_day = centres_ns[first : first + TRAINS_A_DAY]
            with database.transaction() as connection:
                add_events(connection, (_moved(each, time_ns) for time_ns in of_day for each in templates))
    picked = sorted(rng.choice(len(centres_ns), min(waveforms, len(centres_ns)), replace=False).tolist())
    chosen = [_moved(templates[rng.integers(len(templates))], centres_ns[each]) for each in picked]
    samples = rng.normal(0, 1e-3, _WAVEFORM_S * 1000).astype(np.float32)
    with closing(Archive(folder.waveforms_path)) as archive:
        for event in chosen:
            archive.append(
                [Block(event.channel, event.centre_ns - _WAVEFORM_S // 2 * SECOND_NS, 1000, samples)]
            )
    return chosen
