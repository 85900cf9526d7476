from dataclasses import replace

import pytest

from groundwatch.analysis.events import Detection
from groundwatch.analysis.measurement.attribution import attribution
from groundwatch.analysis.measurement.confirmation import confirmed
from groundwatch.analysis.wording import verdict_sentence, worst_excess
from tests.support.made_events import made_event

EXCEEDS, COMPLIES = made_event(origin="borrowed"), made_event(origin="borrowed", verdict="complies")
SEEN = Detection(0, 0, 0, 12.0, 9.0, False, "fits", clear=True)


@pytest.mark.parametrize(
    ("earlier", "rule", "believed"),
    [
        ("", (3, 5), False),
        ("xooo", (3, 5), False),
        ("xoox", (3, 5), True),
        ("xxooo", (3, 5), False),
        ("", (1, 1), True),
    ],
)
def test_a_borrowed_window_is_confirmed_by_three_of_the_last_five_trains(earlier, rule, believed):
    event = confirmed(EXCEEDS, [EXCEEDS if each == "x" else COMPLIES for each in earlier], rule)
    assert (event.confirmed, event.confirmed_hz) == (believed, (63, 80) if believed else ())
    assert ("candidate" in verdict_sentence(event)) != believed


@pytest.mark.parametrize(
    ("per_day", "repeats", "believed"), [(1e-4, 0, True), (0.05, 0, False), (0.05, 2, True)]
)
def test_a_run_that_chance_could_give_confirms_only_what_repeats(per_day, repeats, believed):
    bands = len(EXCEEDS.bands_hz)
    event = replace(EXCEEDS, ambient_share=(0.0,) * bands, predicted_vdb=EXCEEDS.train_vdb)
    event, earlier = replace(event, false_alarms_per_day=per_day), [event] * repeats
    assert confirmed(event, earlier, (3, 5), attribution(event, earlier)).confirmed == believed


def test_a_band_on_the_flank_of_a_lorry_is_not_confirmed_though_it_fits_the_train():
    bands_hz = EXCEEDS.bands_hz
    event = replace(EXCEEDS, ambient_share=(0.0,) * len(bands_hz), false_alarms_per_day=1e-4)
    event = replace(event, predicted_vdb=tuple(level or 15.0 for level in event.train_vdb))
    assert confirmed(event, [], (3, 5), attribution(event, [])).confirmed_hz == (63, 80)
    at_63 = bands_hz.index(63)
    flank_vdb = tuple(event.train_vdb[at_63] + 2.0 * (at_63 - band) for band in range(len(bands_hz)))
    event = replace(event, train_vdb=flank_vdb)
    assert not confirmed(event, [], (3, 5), attribution(event, [])).confirmed


def test_a_level_that_is_a_lorrys_is_not_confirmed_though_the_train_under_it_should_exceed_too():
    bands_hz, at_63 = EXCEEDS.bands_hz, EXCEEDS.bands_hz.index(63)
    event = replace(EXCEEDS, ambient_share=(0.0,) * len(bands_hz), false_alarms_per_day=1e-4)
    event = replace(event, predicted_vdb=tuple(level or 15.0 for level in event.train_vdb))
    lorry_vdb = tuple(event.train_vdb[at_63] + 9 + 2.0 * (at_63 - band) for band in range(len(bands_hz)))
    (judgement,) = event.judgements
    excess_db = tuple(
        limit and level - limit for level, limit in zip(lorry_vdb, judgement.limit_vdb, strict=True)
    )
    covered = replace(event, train_vdb=lorry_vdb, judgements=(replace(judgement, excess_db=excess_db),))
    assert 63 not in confirmed(covered, [event] * 4, (3, 5), attribution(covered, [event] * 4)).confirmed_hz


def test_only_the_same_band_confirms():
    (judgement,) = EXCEEDS.judgements
    shifted = replace(
        EXCEEDS, judgements=(replace(judgement, band_verdicts=(*judgement.band_verdicts[5:], *[None] * 5)),)
    )
    assert not confirmed(EXCEEDS, [shifted] * 4, (3, 5)).confirmed


def test_a_clearly_detected_train_is_confirmed_at_once_unless_its_run_is_provisional():
    event = made_event(detection=SEEN)
    assert confirmed(event, [], (3, 5)).confirmed
    assert not confirmed(replace(event, provisional=True), [EXCEEDS] * 4, (3, 5)).confirmed
    assert not confirmed(made_event(detection=replace(SEEN, clear=False)), [], (3, 5)).confirmed


def test_a_band_that_is_too_loud_to_be_the_trains_is_not_the_one_that_is_named():
    event = confirmed(made_event(detection=replace(SEEN, foreign_hz=(63.0,))), [], (3, 5))
    assert (event.confirmed_hz, worst_excess(event)) == ((80,), (80, 9))


def test_repeats_under_one_criterion_confirm_nothing_under_another():
    (threshold,) = EXCEEDS.judgements
    strict = replace(threshold, criterion="vc-g")
    earlier = [replace(EXCEEDS, judgements=(strict,))] * 4
    event = confirmed(replace(EXCEEDS, judgements=(threshold, strict)), earlier, (3, 5))
    assert [each.confirmed_hz for each in event.judgements] == [(), (63, 80)]
    assert event.judgement.criterion == "vc-g"
    assert event.confirmed_bands(event.judgements[0]) == {}
