"""The finite-line correction of an FDL that is measured from passages.

A level normalised to the passage time holds the energy from all the track that the train crossed in the
window. The LSR holds that from one train length. The ratio depends only on how fast the point source response
falls with distance.
"""

import math

import numpy as np

from groundwatch.analysis.levels import Array, Spectrum
from groundwatch.predict.site_tests.line_source import SurfacePoint, track_points
from groundwatch.predict.site_tests.lsr_table import LsrTable

USUAL_DECAY_DB = 20 * math.log10(2)
"""Per doubling of slant distance: the rule behind the UW report's table C-3."""

_DECAYS_DB = np.linspace(0, 60, 121)
_LEAST_SLANT_RATIO = 1.4


def _relative_psr_db(receiver: SurfacePoint, offsets_ft: Array, decay_db: Array | float) -> Array:
    return np.asarray(-np.multiply.outer(np.log2(np.hypot(offsets_ft, receiver.depth_ft)), decay_db))


def _relative_lsr_db(receiver: SurfacePoint, length_ft: float, decay_db: Array | float) -> Array:
    track = track_points(receiver, length_ft)
    return track.lsr_db(_relative_psr_db(receiver, track.offsets_ft, decay_db))


def finite_line_db(
    receiver: SurfacePoint,
    lsr_length_ft: float,
    train_length_ft: float,
    travel_ft: float,
    decay_db: Array | float,
) -> Array:
    """What to add to the FDL. `travel_ft` is how far the train moves in the window."""
    reach_ft = (travel_ft + train_length_ft) / 2
    track = track_points(receiver, 2 * reach_ft, abs(travel_ft - train_length_ft) / 2)
    passed_share = np.minimum(reach_ft - track.along_ft, min(travel_ft, train_length_ft)) / train_length_ft
    energy = 10 ** (_relative_psr_db(receiver, track.offsets_ft, decay_db) / 10)
    heard_db = 10 * np.log10((track.lengths_ft * passed_share) @ energy)
    return np.asarray(_relative_lsr_db(receiver, lsr_length_ft, decay_db) - heard_db)


def measured_decay_db(table: LsrTable, receiver: SurfacePoint, lsr_db: Spectrum) -> dict[float, float]:
    """The decay per doubling that explains the LSR's change from a receiver to another row of the table.

    That row is the first one well beyond the receiver, or else the first one well before it. Buildings
    are no guide: they may hold a building's own response.
    """
    rows = [row for row in table.nearest_first() if row.building is None]
    beyond = [row for row in rows if row.slant_ft >= _LEAST_SLANT_RATIO * receiver.slant_ft]
    before = [row for row in reversed(rows) if 1 <= row.slant_ft <= receiver.slant_ft / _LEAST_SLANT_RATIO]
    own_db = _relative_lsr_db(receiver, table.train_length_ft, _DECAYS_DB)
    decays_db: dict[float, float] = {}
    for other in (*beyond, *before) if receiver.building is None else ():
        sign = 1 if other.slant_ft > receiver.slant_ft else -1
        drops_db = sign * (own_db - _relative_lsr_db(other, table.train_length_ft, _DECAYS_DB))
        for band_hz in (lsr_db.keys() & table.rows[other].keys()) - decays_db.keys():
            drop_db = sign * (lsr_db[band_hz] - table.rows[other][band_hz])
            decays_db[band_hz] = float(np.interp(drop_db, drops_db, _DECAYS_DB))
    return decays_db
