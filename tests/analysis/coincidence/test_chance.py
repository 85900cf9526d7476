import numpy as np
import pytest
from scipy import stats

from groundwatch.analysis.coincidence.chance import Trial, against_chance, chance_of_hit, tail_probability
from groundwatch.analysis.level_steps import LevelSteps

S = 10**9


def test_the_tail_is_scipys_poisson_binomial():
    chances = np.random.default_rng(0).uniform(0, 0.4, 60)
    for hits in (0, 12, 25):
        assert tail_probability(chances, hits) == pytest.approx(stats.poisson_binom.sf(hits - 1, chances))


def test_trains_that_overlap_count_once_and_unmeasured_time_not_at_all():
    edges_ns, levels = np.arange(5) * 60 * S, np.zeros((4, 1))
    steps = LevelSteps((8.0,), edges_ns[:-1], edges_ns[1:], levels, levels, np.c_[[1, 1, 0, 0.5]])
    trains = np.array([[20, 30], [-5, 4], [25, 40], [26, 27]]) * S
    assert chance_of_hit(steps, trains, S) == pytest.approx((5 + 22) / 150)


def test_a_burst_during_one_train_is_one_piece_of_evidence():
    found = against_chance([Trial(second * S, True, 0.1) for second in range(10)])
    assert (found.tested, found.more_than_chance) == (1, False)
    assert "too few" in found.sentence and "9 more" in found.sentence
    assert against_chance([]).p_value is None
