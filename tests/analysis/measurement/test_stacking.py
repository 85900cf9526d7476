"""Stacks of made-up passages, whose true mean is known."""

from dataclasses import replace

import numpy as np
import pytest

from groundwatch.analysis.events import Control
from groundwatch.analysis.levels import to_energy, to_vdb
from groundwatch.analysis.measurement.stacking import stack
from tests.support.made_events import made_event

AMBIENT_VDB = 20.0


def passage(train_vdb, burst_vdb=0.0, share=0.15, louder_db=0.0):
    """One band, over a quiet floor on which `share` of all windows hold a burst."""
    measured_vdb = float(to_vdb(to_energy([train_vdb, AMBIENT_VDB, burst_vdb]).sum()))
    return made_event(
        bands_hz=(20.0,),
        measured_vdb=(measured_vdb,),
        **dict.fromkeys(("ambient_vdb", "ambient_before_vdb", "ambient_after_vdb"), (AMBIENT_VDB,)),
        lower_vdb=(measured_vdb - 2,),
        upper_vdb=(measured_vdb + 1,),
        predicted_vdb=(25.0,),
        louder_db=(louder_db, louder_db),
        ambient_share=(share,),
        control=Control((AMBIENT_VDB + 4.8,), (AMBIENT_VDB,)),
    )


@pytest.mark.parametrize("train_vdb", [18, 26, 32])
def test_bursts_in_some_windows_do_not_raise_the_mean_train(train_vdb):
    random = np.random.default_rng(1)
    trains_vdb = random.normal(train_vdb, 1, 80)
    bursts_vdb = np.where(random.random(80) < 0.15, random.uniform(38, 52, 80), 0)
    stacked = stack(map(passage, trains_vdb, bursts_vdb), (20.0,))
    true_vdb = to_vdb(to_energy(trains_vdb).mean())
    assert stacked.lower_vdb[0] < true_vdb < stacked.upper_vdb[0] < true_vdb + 2


@pytest.mark.parametrize(("share", "louder_db"), [(0.15, 12.0), (0.0, 0.0)])
def test_a_loud_train_counts_if_the_others_felt_it_or_the_floor_has_no_bursts(share, louder_db):
    passages = [passage(30, share=share)] * 36 + [passage(42, share=share, louder_db=louder_db)] * 4
    true_vdb = to_vdb(to_energy([30] * 36 + [42] * 4).mean())
    assert stack(passages, (20.0,)).train_vdb[0] == pytest.approx(true_vdb, abs=0.2)


def test_two_knocks_do_not_raise_the_mean_of_trains_that_an_unsteady_ambient_leaves_unbounded():
    passages = [passage(36, share=0.0)] * 78 + [passage(36, 66, share=0.0)] * 2
    stacked = stack([replace(each, lower_vdb=(None,)) for each in passages], (20.0,))
    assert 34 < stacked.lower_vdb[0] < 36 < stacked.upper_vdb[0] < 38


def test_one_passage_on_a_floor_with_bursts_as_loud_gives_only_an_upper_bound():
    stacked = stack([passage(20, 40)], (20.0,))
    assert stacked.lower_vdb == (None,)
    assert stacked.upper_vdb[0] > 40
    assert stack([passage(40, share=0.0)], (20.0,)).lower_vdb[0] > 37
