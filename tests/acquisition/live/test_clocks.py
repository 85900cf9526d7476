import numpy as np
import pytest

from benchmarks.sample_clock import timing_errors_s
from groundwatch.acquisition.live.pc_clock import Reading, watch_for_steps
from groundwatch.acquisition.station_report import Remarks
from tests.support.tasks import in_background, until


@pytest.mark.slow
@pytest.mark.parametrize(("ppm", "days"), [(100, 7), (-100, 1), (500, 0.1), (0, 0.1)])
def test_a_drifting_crystal_stays_within_50_ms_with_no_gap_or_overlap(ppm, days):
    errors_s, seams_samples = timing_errors_s(ppm, days * 86_400, np.random.default_rng(1))
    assert np.abs(errors_s).max() < 0.05
    assert np.abs(seams_samples).max() < 0.5


@pytest.mark.parametrize("step_s", [3600, 0.5, -0.5, -3600])
def test_a_step_of_the_pcs_clock_is_followed_at_once_with_one_seam(step_s):
    errors_s, seams_samples = timing_errors_s(100, 600, np.random.default_rng(1), step_s=step_s)
    assert np.abs(errors_s).max() < 0.05
    assert seams_samples[np.abs(seams_samples) >= 0.5] == pytest.approx([step_s * 1000], abs=10)


@pytest.mark.parametrize("step_s", [0.08, -0.08])
def test_a_small_step_is_steered_out_with_no_seam(step_s):
    errors_s, seams_samples = timing_errors_s(100, 1200, np.random.default_rng(1), step_s=step_s)
    assert abs(errors_s[-1]) < 0.02
    assert np.abs(seams_samples).max() < 0.5


async def test_steps_either_way_are_recorded_and_jitter_is_not():
    settings_s = [0, 0.016, 0, 120, 120, 119.5]
    notices = Remarks()

    def read():
        return Reading(0, round(1e9 * (settings_s.pop(0) if len(settings_s) > 1 else settings_s[0])))

    async with in_background(watch_for_steps(notices, read, every_s=0)):
        await until(lambda: len(notices.latest) == 2)
    assert [(notice.kind, notice.sentence) for notice in notices.latest] == [
        ("clock_step", "The station's clock stepped forward by 120.00 s"),
        ("clock_step", "The station's clock stepped back by 0.50 s"),
    ]
