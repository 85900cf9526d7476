from dataclasses import replace

import pytest

from groundwatch.analysis.wording import explanation, false_alarm_sentence, how_often, verdict_sentence
from tests.support.made_events import made_event


@pytest.mark.parametrize(
    ("per_day", "words"),
    [
        (0, "less than once in 10 years"),
        (1 / 3700, "less than once in 10 years"),
        (1 / 1100, "about once in 3 years"),
        (1 / 365, "about once in 12 months"),
        (1 / 45, "about once in 45 days"),
        (1 / 9, "about once in 9 days"),
        (0.7, "about once a day"),
        (1.4, "about once a day"),
        (24, "about 24 times a day"),
    ],
)
def test_a_rate_in_words(per_day, words):
    assert how_often(per_day) == words


def test_only_a_rate_that_was_not_measured_is_called_a_default():
    assert (
        false_alarm_sentence(0.1, True)
        == "Chance alone gives so good a sign of a train about once in 10 days."
    )
    assert "cautious default" in false_alarm_sentence(0.1, False)
    assert false_alarm_sentence(None, False) is None


def test_a_band_stays_a_candidate_when_only_the_peak_is_confirmed():
    assert "candidate" in verdict_sentence(replace(made_event(), confirmed=True, confirmed_hz=()))


def test_a_fit_to_the_prediction_is_told_with_its_shift():
    reason = "Lasts 14 s, and its spectrum follows the predicted one within 2 dB a band."
    event = made_event(reason=reason)
    event = replace(event, predicted_vdb=tuple(level and level - 16 for level in event.train_vdb))
    assert explanation(event) == (
        "Lasts 14 s, and its spectrum has the predicted shape, to 2 dB a band once the prediction is shifted "
        "to fit. At 63 Hz its level is 16 dB over the prediction."
    )
