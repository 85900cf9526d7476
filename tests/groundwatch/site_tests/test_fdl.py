import math
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from groundwatch.simulators.hammer import (
    Ground,
    hammer_force,
    hammer_test,
    pass_by_test,
    true_fdl_db,
    write_wav,
)
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.results.events import add_events
from tests.support.made_events import BANDS_HZ, CENTRE_NS, SECOND_NS, made_event

VELOCITY = "--quantity velocity --sensitivity 1e4"
GROUND = Ground()


def by_band(result, levels):
    return dict(zip(result["bands_hz"], levels, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ground", "cars", "speed_mph"),
    [(GROUND, 4, 30), (Ground(depth_ft=15, vs_m_s=250, q=15, ambient_vdb=15), 1, 30)],
    ids=["deep and stiff", "shallow and soft"],
)
def test_noisy_hits_and_then_trains_give_back_the_true_lsr_and_fdl(predict, ground, cars, speed_mph):
    random = np.random.default_rng(0)
    write_wav("hits.wav", hammer_test(ground, (20, 40, 70, 100, 150, 250), hammer_force(40, random), random))
    mobility = predict(
        f"mobility hits.wav --force 1 --force-sensitivity 1e-5 {VELOCITY} --depth-ft {ground.depth_ft}"
        " --offsets 20,40,70,100,150,250 --csv psr.csv"
    )
    good_hz = {
        point["offset_ft"]: [hz for hz, x in by_band(mobility, point["coherence"]).items() if x > 0.5]
        for point in mobility["points"]
    }
    assert 5 <= len(good_hz[150]) <= len(good_hz[70]) < 18
    for method in ("physical", "quadratic"):
        result = predict(f"lsr psr.csv --method {method} --offsets 20,40,70,100,150 --csv lsr.csv")
        for receiver in result["receivers"]:
            lsr_db = by_band(result, receiver["lsr_db"])
            for band_hz in good_hz[receiver["offset_ft"]]:
                (true_energy,) = ground.line_energy(band_hz, receiver["offset_ft"], np.zeros(1), 379.5)
                assert lsr_db[band_hz] == pytest.approx(10 * math.log10(true_energy), abs=1.5)

    write_wav("trains.wav", pass_by_test(ground, [60], [speed_mph] * 6, random, cars * 94.88))
    Path("log.csv").write_text(
        "time_s,speed_mph,cars\n" + "".join(f"{80 * n},{speed_mph},{cars}\n" for n in range(1, 7))
    )
    result = predict(f"fdl trains.wav {VELOCITY} --offsets 60 --lsr lsr.csv --log log.csv")
    fdl_db, true_db = by_band(result, result["speeds"][0]["fdl_db"]), true_fdl_db(speed_mph)
    assert [fdl_db[hz] for hz in good_hz[70]] == pytest.approx([true_db[hz] for hz in good_hz[70]], abs=1.5)


@pytest.fixture(scope="module")
def two_trains():
    return pass_by_test(GROUND, [60], [30, 45], np.random.default_rng(1))


@pytest.fixture
def files(two_trains):
    """Gives the flags for a recording of a train at 30 mph and one at 45 mph."""
    write_wav("a.wav", two_trains)
    rows = [
        f"{x},100,{10 * math.log10(GROUND.line_energy(63, x, np.zeros(1), 379.5)[0])}\n"
        for x in (50, 75, 150)
    ]
    Path("lsr.csv").write_text("offset_ft,depth_ft,63\n" + "".join(rows))
    return f"{VELOCITY} --offsets 60 --lsr lsr.csv"


@pytest.mark.parametrize(
    "log",
    [
        "speed_km_h,direction\n48.3,NB\n72.4,SB\n",
        "timestamp,speed_km_h,direction\n00:01,72.4,SB\n23:59,48.3,NB\n",
    ],
    ids=["as written", "by the clock"],
)
def test_a_log_without_times_is_matched_with_the_detected_passages(predict, files, log):
    Path("log.csv").write_text(log)
    speeds = predict(f"fdl a.wav {files} --log log.csv")["speeds"]
    assert [(each["speed_mph"], each["directions"][0]["direction"]) for each in speeds] == [
        (30, "northbound"),
        (45, "southbound"),
    ]
    assert [each["fdl_db"][0] for each in speeds] == pytest.approx(
        [true_fdl_db(x)[63] for x in (30, 45)], abs=1
    )


def test_a_log_spans_files_and_a_passage_outside_them_is_left_out(predict, files, two_trains):
    write_wav("b.wav", two_trains[120_000:])
    Path("log.csv").write_text("file,time_s,speed_mph\nb.wav,40,45\na.wav,900,45\na.wav,160,45\n")
    result = predict(f"fdl a.wav b.wav {files} --log log.csv")
    assert result["speeds"][0]["directions"][0]["measurements"] == 2
    assert result["speeds"][0]["fdl_db"] == pytest.approx([true_fdl_db(45)[63]], abs=1)
    assert "too near an end of the record: 1" in result["warnings"][0]


def test_one_speed_serves_for_all_detected_passages(predict, files):
    result = predict(
        f"fdl a.wav {files} --speed 30 --direction southbound --track Floating_Slab --csv fdl.csv"
    )
    assert result["speeds"][0]["directions"][0]["measurements"] == 2
    assert Path("fdl.csv").read_text().startswith("track,speed_mph,63\nfloating-slab,30.0,")


@pytest.mark.parametrize(
    ("log", "flags", "cause"),
    [
        ("", "", "either --speed"),
        ("", "--speed 30 --offsets 400", "no LSR for 400 ft, only for 50 ft, 75 ft, 150 ft"),
        ("speed_mph\n30\n30\n30\n", "--log log.csv", "the log has 3 passages, and 2 were found"),
        ("time_s,speed_mph\n80,0\n", "--log log.csv", "line 2: a speed of 0 mph"),
        ("time_s,speed_mph,direction\n80,30,up\n", "--log log.csv", "line 2: the direction"),
        ("time_s,speed_mph,file\n80,30,c.wav\n", "--log log.csv", "must name one of the recordings"),
        ("time_s,speed_mph\n900,30\n", "--log log.csv", "too near an end of the record: 1"),
        ("time_s,speed_mph\n22,30\n", "--log log.csv", "can't be told from the ambient"),
    ],
)
def test_unusable_passages_are_refused_with_their_cause(refusal, files, log, flags, cause):
    Path("log.csv").write_text(log)
    assert cause in refusal(f"fdl a.wav {files} {flags}")


def store(*changes):
    level_vdb = (70.0,) * len(BANDS_HZ)
    events = [
        made_event(centre_ns=CENTRE_NS + 3600 * index * SECOND_NS, measured_vdb=level_vdb, **change)
        for index, change in enumerate(changes)
    ]
    with (
        closing(Database(DataFolder(Path("data")).database_path)) as database,
        database.transaction() as connection,
    ):
        add_events(connection, events)


def test_the_hubs_record_gives_speed_direction_and_length(predict):
    north = {"speed_mph": 30.0, "direction": "northbound", "cars": 4}
    store(
        north,
        north | {"direction": "southbound", "cars": 2},
        north | {"clipped": True},
        north | {"trains": 2},
        {},
    )
    result = predict("fdl --data-dir data --building wilcox --no-finite-line")
    # Wilcox Hall's LSR is 9 dB at 63 Hz, and four cars take 8.63 s of the 9 s window.
    four_cars_db = 70 + 10 * math.log10(9 / 8.63) - 9
    (speed,) = result["speeds"]
    levels_db = [by_band(result, each["fdl_db"])[63] for each in speed["directions"]]
    assert levels_db == pytest.approx([four_cars_db, four_cars_db + 3.01], abs=0.02)
    assert result["track"] == "floating-slab"
    assert [warning.rpartition(": ")[2][0] for warning in result["warnings"]] == ["1", "2"]

    later = predict("fdl --data-dir data --building wilcox --start 2026-05-29T00:00Z --speed 40")
    assert [each["speed_mph"] for each in later["speeds"]] == [40]


def test_a_record_that_cannot_answer_says_why(refusal):
    assert "not a hub's data folder" in refusal("fdl --data-dir data --building wilcox")
    assert not Path("data").exists()
    store({}, {"channel": "wilcox.x"})
    assert "name the vertical --channel" in refusal("fdl --data-dir data --building wilcox")
    assert "give --speed" in refusal("fdl --data-dir data --building wilcox --channel wilcox.z")
    assert "no passages at bagley" in refusal("fdl --data-dir data --building bagley")
