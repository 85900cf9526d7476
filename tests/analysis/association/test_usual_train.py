import pytest

from groundwatch import Sensor, channel_setup
from groundwatch.analysis.association.usual_train import TaughtPassage, UsualTrain
from groundwatch.analysis.detection.bursts import BANDS_HZ
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.predict.site import uw_site

SETUPS = tuple(channel_setup(name, Sensor("velocity", 1.0), name) for name in ("wilcox", "more"))
POST = ChannelPlaces(Monitored(uw_site(), SETUPS)).posts["wilcox"]


def passage(speed_mph, over_db, northbound=True):
    """So far over the prediction above 30 Hz, on a floor of 0 VdB."""
    predicted_vdb = uw_site().predicted_vdb("wilcox", speed_mph)
    level_vdb = tuple(predicted_vdb[band] + over_db * (band > 30) for band in BANDS_HZ)
    return TaughtPassage("wilcox", "", northbound, speed_mph, 4, level_vdb, (0.0,) * len(BANDS_HZ))


def test_the_median_passage_replaces_the_prediction_and_one_rough_train_teaches_nothing():
    predicted, learned = UsualTrain(POST, []), UsualTrain(POST, [passage(30, each) for each in (5, 5, 15, 5)])
    at_80, at_10 = BANDS_HZ.index(80), BANDS_HZ.index(10)
    change_db = learned.expected.spectra_vdb[0] - predicted.expected.spectra_vdb[0]
    assert change_db[at_80] == pytest.approx(5, abs=0.2)
    assert change_db[at_10] == pytest.approx(0, abs=0.3)


def test_roughness_allows_for_speed_and_for_the_bore():
    usual = UsualTrain(POST, [passage(30, 3, northbound=True), passage(30, -3, northbound=False)] * 3)
    assert usual.over_usual_db(passage(55, 3, northbound=True))[1] == pytest.approx(0, abs=0.6)
    assert usual.over_usual_db(passage(30, 3, northbound=False))[1] == pytest.approx(6, abs=0.1)
