from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwatch.alerts.pacing import PastMail, decide
from groundwatch.alerts.settings import Pace
from groundwatch.core.times import DAY_NS, HOUR_NS, SECOND_NS
from groundwatch.storage.mail.items import Item
from tests.support.made_events import CENTRE_NS

NOW_NS = CENTRE_NS
PACE = Pace()


def item(excess_db=10.0, place="wilcox", waited_s=6, late_s=40, state="held", criterion="threshold"):
    arrived_ns = NOW_NS - waited_s * SECOND_NS
    centre_ns = arrived_ns - late_s * SECOND_NS
    return Item(f"{place}{excess_db}", "a@b", state, place, criterion, 63.0, excess_db, centre_ns, arrived_ns)


def mail(ago_s, reason="first", state="sent", **worst_db):
    worst = {
        (place, "threshold", False): excess_db for place, excess_db in (worst_db or {"wilcox": 10.0}).items()
    }
    return PastMail(NOW_NS - ago_s * SECOND_NS, reason, state, worst)


TWELVE_BREAK_INS = [mail(3600 * hours, "worse") for hours in range(12, 0, -1)]


@pytest.mark.parametrize(
    ("waiting", "past", "reason", "hold_s"),
    [
        ([item()], [], "first", None),
        ([item(waited_s=2)], [], "gathering", 3),
        ([item()], [mail(9000)], "first", None),
        ([item(14.9)], [mail(600)], "routine", 6600),
        ([item(15.0)], [mail(600)], "worse", None),
        ([item(15.0)], [mail(20)], "worse", None),
        ([item(waited_s=500), item(15.0, waited_s=1)], [mail(600)], "gathering", 4),
        ([item(waited_s=7000)], [mail(7200)], "digest", None),
        ([item(17.0)], [mail(8000, wilcox=14.0), mail(600, "digest")], "routine", 6600),
        ([item(17.0)], [mail(22_000, wilcox=14.0), mail(600, "digest")], "worse", None),
        ([item(1.0, "chemistry")], [mail(600)], "new_place", None),
        ([item(1.0, criterion="ppv-iv")], [mail(600)], "new_place", None),
        ([item(1.0, "chemistry")], [mail(20)], "same_train", 100),
        ([item(1.0, "chemistry")], [mail(20, "digest")], "new_place", None),
        ([item(30.0, late_s=86_400)], [mail(600)], "routine", 6600),
        ([item(30.0, state="to_correct")], [mail(600)], "routine", 6600),
        ([item(30.0)], TWELVE_BREAK_INS, "daily_limit", 3600),
        ([item(30.0)], TWELVE_BREAK_INS[1:], "worse", None),
        ([item(30.0)], [mail(9000, state="queued")], "undelivered", None),
        ([item(30.0)], [mail(600, state="failed")], "refused", 6600),
        ([item(waited_s=-86_400)], [mail(-86_400)], "first", None),
    ],
)
def test_the_decision_names_its_reason_and_when_a_hold_ends(waiting, past, reason, hold_s):
    decision = decide(waiting, past, PACE, NOW_NS)
    assert decision.reason == reason
    assert decision.until_ns == (hold_s and NOW_NS + hold_s * SECOND_NS)


def test_a_mail_that_breaks_in_leads_with_the_news_and_not_with_a_larger_routine_excess():
    decision = decide([item(12.0), item(2.0, "chemistry")], [mail(600)], PACE, NOW_NS)
    assert decision.lead.place == "chemistry"


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(st.integers(1, 3000), st.sampled_from("abcdefgh"), st.floats(0, 200)),
        min_size=100,
        max_size=150,
    )
)
def test_whatever_the_trains_do_no_day_has_over_24_mails_and_nothing_waits_past_a_digest(trains):
    now_ns, waiting, past, due_ns = NOW_NS, [], [], None

    def step(time_ns):
        decision = decide(waiting, past, PACE, time_ns)
        if decision.send:
            assert time_ns - waiting[0].arrived_ns <= 2 * HOUR_NS + 5 * SECOND_NS
            ranked = sorted(waiting, key=lambda each: each.excess_db)
            worst_db = {each.topic: each.excess_db for each in ranked}
            past.append(PastMail(time_ns, decision.reason, "sent", worst_db))
            waiting.clear()
        return decision.until_ns

    for pause_s, place, excess_db in trains:
        now_ns += pause_s * SECOND_NS
        while due_ns and due_ns <= now_ns:
            due_ns = step(due_ns)
        waiting.append(replace(item(excess_db, place), arrived_ns=now_ns, centre_ns=now_ns))
        due_ns = step(now_ns)
    assert max(sum(0 <= b.made_ns - a.made_ns < DAY_NS for b in past) for a in past) <= 24
