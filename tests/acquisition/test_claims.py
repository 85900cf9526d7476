from groundwatch.acquisition.link.claims import Claims


class Hub:
    """Every connection seems to be there, as after a pulled cable."""

    def __init__(self):
        self.now_s, self.told = 0, []
        self.claims = Claims(self.is_connected, lambda *each: self.told.append(each), lambda: self.now_s)

    async def is_connected(self, _identity):
        return True

    async def takes(self, now_s, identity):
        self.now_s = now_s
        return await self.claims.refusal(self.claims.hear(identity), "a.z") is None


async def test_a_connection_that_died_unnoticed_gives_way_after_half_a_minute_and_is_no_fault():
    hub = Hub()
    assert await hub.takes(0, b"old")
    assert not await hub.takes(5, b"new")
    assert not await hub.takes(25, b"new")
    assert await hub.takes(35, b"new")
    assert hub.told == []


async def test_a_station_that_reports_and_has_no_samples_gives_the_channel_up_after_a_minute():
    hub = Hub()
    await hub.takes(0, b"old")
    hub.now_s = 50
    hub.claims.hear(b"old")
    assert not await hub.takes(55, b"spare")
    assert await hub.takes(65, b"spare")
