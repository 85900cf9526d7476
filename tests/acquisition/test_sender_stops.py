import asyncio
from contextlib import closing

from acquisition.link import Receiver, Sender
from acquisition.link.connection import LinkDown
from acquisition.spool import Spool
from acquisition.station_report import Notices
from tests.parts import free_port
from tests.tasks import in_background


async def test_a_stop_that_comes_just_as_the_link_drops_is_not_lost(tmp_path):
    address, reports = f"tcp://127.0.0.1:{free_port()}", []

    def report():
        reports.append(None)
        if len(reports) > 1:
            raise AssertionError("the sender connected again after it was stopped")
        sending.cancel()
        raise LinkDown("has closed the connection")

    with closing(Spool(tmp_path, 10**6, Notices())) as spool:
        async with in_background(Receiver(address, None).run()):
            sending = asyncio.create_task(
                Sender(address, "north", spool, report=report, retry_after_s=0).run()
            )
            await asyncio.wait([sending])
    assert sending.cancelled()
