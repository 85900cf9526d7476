import asyncio
from contextlib import closing

from groundwatch.acquisition.link import Receiver, Sender
from groundwatch.acquisition.link.connection import LinkDown
from groundwatch.acquisition.spool import Spool
from groundwatch.acquisition.station_report import Remarks
from tests.support.parts import free_port
from tests.support.tasks import in_background


async def test_a_stop_that_comes_just_as_the_link_drops_is_not_lost(tmp_path):
    address, reports = f"tcp://127.0.0.1:{free_port()}", []

    def report():
        reports.append(None)
        if len(reports) > 1:
            raise AssertionError("the sender connected again after it was stopped")
        sending.cancel()
        raise LinkDown("has closed the connection")

    with closing(Spool(tmp_path, 10**6, Remarks())) as spool:
        async with in_background(Receiver(address, None).run()):
            sending = asyncio.create_task(
                Sender(address, "north", spool, report=report, retry_after_s=0).run()
            )
            await asyncio.wait([sending])
    assert sending.cancelled()
