from dataclasses import replace
from datetime import date

import pytest

from groundwatch.analysis.sensor import Instrument
from groundwatch.core.times import DAY_NS
from groundwatch.monitor.reminders import reminders
from tests.support.mail_office import open_office, text_of
from tests.support.records import NOW_NS, SETUPS, ZONE


@pytest.mark.slow
async def test_a_calibration_is_mailed_once_when_it_is_near_and_once_when_it_is_due(tmp_path):
    setups = [
        replace(SETUPS[0], instrument=Instrument(serial_number="4417", calibration_due=date(2026, 7, 7))),
        SETUPS[1],
    ]
    counts = []
    async with open_office(tmp_path) as office:
        # The clock stands on 28 May, 40 days before.
        for day in (9, 10, 11, 39, 40, 41):
            office.notify(*reminders(setups, NOW_NS + day * DAY_NS, ZONE))
            await office.wait(1)
            counts.append(len(office.mails()))
    assert counts == [0, 1, 1, 1, 2, 2]
    assert office.subjects() == [
        "Calibration of wilcox.z falls due on 2026-07-07",
        "Calibration of wilcox.z has been due since 2026-07-07",
    ]
    assert "serial number 4417" in text_of(office.mails()[0])
