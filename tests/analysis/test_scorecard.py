from benchmarks.scorecard.one_station import detection_score, verdicts_without_trains


def test_wilcox_trains_are_all_found_exceed_and_measure_within_1_db():
    score = detection_score("wilcox", 6000, seed=3, nuisances=("doors", "fan"))
    assert (score.trains, score.found, score.false) == (40, 40, 0)
    assert score.verdicts == {"exceeds": 40}
    assert score.error_95_db[63] <= 1
    assert score.error_95_db[80] <= 1


def test_at_most_one_window_in_200_exceeds_without_trains():
    verdicts = verdicts_without_trains("wilcox", 200, seed=4, nuisances=("doors", "fan"))
    assert verdicts.total() == 200
    assert verdicts["exceeds"] <= 1


def test_a_truck_at_a_far_building_is_not_a_train():
    assert detection_score("chemistry", 3000, seed=5).false == 0
