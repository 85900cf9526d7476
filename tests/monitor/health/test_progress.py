from groundwatch.monitor.health.progress import ProgressWatch
from groundwatch.monitor.health.status import ChannelHealth


def channel(now_s, archived_s, analysed_s):
    ages = {"data_age_s": now_s - archived_s, "unanalysed_s": archived_s - analysed_s}
    return [ChannelHealth("a.z", calibration_id="id", last_sample_ns=archived_s * 10**9, **ages)]


def test_a_backlog_is_told_with_its_progress_until_the_results_are_live():
    watch = ProgressWatch(120, 1, 4000)
    assert watch.assess([ChannelHealth("a.z", calibration_id="id")], 4000).state == "waiting"
    assert watch.assess(channel(4001, 1000, 401), 4001).done == 0
    halfway = watch.assess(channel(4010, 4010, 2210), 4010)
    assert halfway.sentence == "Catching up, 50 % done: the results of 1 channel are up to 30 min behind."
    assert watch.assess(channel(4020, 4020, 4019), 4020) is None


def test_a_channel_that_stands_still_is_waited_for_and_then_left_to_the_faults():
    watch = ProgressWatch(120, 1, 4000)
    assert watch.assess(channel(4000, 500, 500), 4000).sentence == "Waiting for data from 1 channel."
    assert watch.assess(channel(4121, 500, 500), 4121) is None
