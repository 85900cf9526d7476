import csv

import pytest
from scipy import stats

PATH = "/api/v1/coincidence/anomalies"


def marked(client, times, **question):
    contents = "\n".join(["time,note", *(f"2026-05-28 {time},drift" for time in times)])
    return client.post(PATH, params={"building": "wilcox", **question}, content=contents).json()


def test_each_time_is_marked_and_unknown_ones_stay_out_of_the_test(filled):
    reply = marked(filled, ["13:26:40", "10:03:00", "13:03:00", "13:24:10", "13:28:00", "05:00:00"])
    assert [(each["line"], each["answer"], each["train"]) for each in reply["anomalies"]] == [
        (2, "disturbed", True),
        (3, "quiet", False),
        (4, "no_data", None),
        (5, "disturbed", False),
        (6, "no_data", None),
        (7, "no_data", None),
    ]
    assert (reply["disturbed"], reply["quiet"], reply["no_data"], reply["chance"]["tested"]) == (2, 1, 3, 3)


@pytest.mark.parametrize(("hits", "more_than_chance"), [(1, False), (4, True)])
def test_the_p_value_is_the_binomial_tail_of_the_trains_share_of_time(filled, hits, more_than_chance):
    times = [f"10:{1 + 5 * each:02}:{48 if each < hits else 50}" for each in range(10)]
    chance = marked(filled, times)["chance"]
    # Thirteen trains of 14 s, and 2 s on each side of them, in the 61 whole minutes around each anomaly.
    share = 13 * 18 / 3660
    assert (chance["with_train"], chance["more_than_chance"]) == (hits, more_than_chance)
    assert chance["p_value"] == pytest.approx(stats.binom.sf(hits - 1, 10, share), rel=1e-6)


def test_a_form_upload_gives_a_marked_table(filled):
    upload = {"file": ("log.csv", "Zeit;Wert\n28.05.2026 13:26:50;1,5\n".encode("utf-16"))}
    reply = filled.post(f"{PATH}.csv?building=wilcox&tolerance_s=5", files=upload)
    (row,) = csv.DictReader(reply.text.splitlines())
    assert (row["time"], row["answer"], row["train"]) == ("2026-05-28T20:26:50Z", "disturbed", "True")


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ("2026-05-28 10:00\n2026-11-01 01:30\n", "log.csv, line 2: 2026-11-01 01:30:00 is ambiguous"),
        ("2026-05-28 10:00\n" * 2001, "the most is 2000"),
        ("9999-12-31 24:00\n", "log.csv"),
        ("no times here\n", "log.csv"),
    ],
)
def test_a_file_that_cannot_be_used_is_named(filled, contents, words):
    reply = filled.post(f"{PATH}?building=wilcox", files={"file": ("log.csv", contents)})
    assert words in reply.json()["detail"]


def test_a_time_to_the_minute_means_that_minute(filled):
    """The trains pass at 40 s past, so the minute's first seconds would miss them all."""
    reply = marked(filled, [f"10:{1 + 5 * each:02}" for each in range(7)])
    first = reply["anomalies"][0]
    assert (first["start"], first["end"]) == ("2026-05-28T17:01:00Z", "2026-05-28T17:02:00Z")
    assert (reply["to_the_minute"], reply["chance"]["with_train"]) == (7, 7)
    # Twelve or thirteen trains of 14 s in the hour around, each with a minute's width of starts that meet it.
    assert (12 * 74 / 3660) ** 7 <= reply["chance"]["p_value"] <= (13 * 74 / 3660) ** 7
    widened = marked(filled, ["10:01"], tolerance_s=10)["anomalies"][0]
    assert (widened["start"], widened["end"]) == ("2026-05-28T17:00:50Z", "2026-05-28T17:02:10Z")


def test_the_marked_table_keeps_the_users_columns_as_text(filled):
    contents = 'run;time;note\n7;2026-05-28 10:01;"=lost lock; again"\n8;2026-05-28 05:00\n'
    reply = filled.post(f"{PATH}.csv?building=wilcox", content=contents)
    loud, unknown = csv.DictReader(reply.text.splitlines())
    assert [loud[each] for each in ("run", "your_time", "note")] == [
        "7",
        "2026-05-28 10:01",
        "'=lost lock; again",
    ]
    assert [loud[each] for each in ("grade", "level_vdb", "band_hz")] == ["usual", "41.3", "63.0"]
    assert [unknown[each] for each in ("run", "grade", "level_vdb", "note")] == ["8", "", "", ""]
