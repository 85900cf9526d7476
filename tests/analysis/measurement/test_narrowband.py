import numpy as np
import pytest

from groundwatch.analysis.detection.impacts import impact_rate_hz
from groundwatch.analysis.line import Vehicle
from groundwatch.analysis.measurement.narrowband import diagnose
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.errors import AnalysisError
from groundwatch.simulators import trains
from groundwatch.simulators.traffic import SimulatedTrain
from tests.analysis.signals import noise, tone

VELOCITY = Sensor("velocity", 1.0)


@pytest.mark.parametrize(("speed_mph", "wheel_hz"), [(40, 8.9), (49, 10.9), (54, 11.9)])
def test_the_wheel_marks_are_those_of_the_uw_reports_figures(speed_mph, wheel_hz):
    spectrum = diagnose(noise(10), 1000, VELOCITY, speed_mph, Vehicle())
    assert spectrum.wheel_hz[:2] == pytest.approx((wheel_hz, 2 * wheel_hz), rel=0.01)


def test_the_axle_envelope_peaks_and_the_tie_frequency_are_the_uw_reports():
    at_40, at_54 = (diagnose(noise(10), 1000, VELOCITY, speed, Vehicle()) for speed in (40, 54.2))
    for seen_hz in (1.7, 7.0, 8.9, 10.4):  # figure C-57
        assert min(abs(np.array(at_40.axle_peaks_hz) - seen_hz)) <= 0.25
    assert at_54.tie_hz == pytest.approx(31.8, abs=0.1)


def test_peaks_are_named_by_their_marks_and_hold_a_tones_energy_through_an_accelerometer():
    samples = noise(10) + sum(tone(hz, 50, 10) * 2 * np.pi * hz for hz in (23.5, 43.0))
    spectrum = diagnose(samples, 1000, Sensor("acceleration", 1.0), 40, Vehicle())
    causes = {peak.frequency_hz: peak.causes for peak in spectrum.peaks}
    assert ("tie passing" in causes[23.5], causes[43.0]) == (True, ())
    around = np.abs(np.array(spectrum.frequencies_hz) - 43) < 2
    assert 10 * np.log10((10 ** (np.array(spectrum.level_vdb)[around] / 10)).sum()) == pytest.approx(
        50, abs=0.1
    )


def test_samples_with_a_gap_are_refused():
    with pytest.raises(AnalysisError, match="no gap"):
        diagnose(np.append(noise(5), np.nan), 1000, VELOCITY, 30, Vehicle())


@pytest.mark.parametrize("speed_mph", [20, 30, 55])
def test_a_flat_strikes_once_in_each_turn_of_the_wheel_and_even_roughness_does_not(speed_mph):
    def rate_hz(flats):
        train, level_vdb = (
            SimulatedTrain(0, "northbound", speed_mph, 4, 0, True, flats),
            dict.fromkeys((40, 50, 63, 80, 100), 50),
        )
        return impact_rate_hz(
            trains.velocity(train, level_vdb, 40, 1000, np.random.default_rng(1))[57_500:62_500], 1000
        )

    assert rate_hz(True) == pytest.approx(speed_mph * 22 / 15 / (np.pi * 25.25 / 12), abs=0.15)
    assert rate_hz(False) is None


def test_two_tones_that_beat_are_no_impacts():
    assert impact_rate_hz(tone(60, 50, 8) + tone(67, 50, 8), 1000) is None
