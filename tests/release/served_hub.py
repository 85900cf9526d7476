"""`groundwatch serve` on the release's data folder, as a real process on the wall clock."""

from contextlib import contextmanager

import zmq

from tests.support.daemons import get, running
from tests.support.parts import free_port, wait_for


def write_configuration(folder):
    """Writes served.toml, which has free ports. Gives those for HTTP, the link and the feed."""
    ports = set()
    while len(ports) < 3:
        ports.add(free_port())
    http, link, feed = ports
    (folder / "served.toml").write_text(
        f"{(folder / 'channels.toml').read_text()}\n[http]\nport = {http}\n[retention]\nmin_free_gb = 0\n"
        f"[hub]\ndata_dir = 'hub'\nlisten = 'tcp://127.0.0.1:{link}'\n"
        f"[line]\nfeed = 'tcp://127.0.0.1:{feed}'\n"
    )
    return http, link, feed


@contextmanager
def served_hub(folder, station_report):
    """Gives the feed's address, once the hub has heard the report."""
    http, link, feed = write_configuration(folder)
    with (
        running("serve", folder / "served.toml"),
        zmq.Context() as context,
        context.socket(zmq.DEALER) as station,
    ):
        station.linger = 0
        station.connect(f"tcp://127.0.0.1:{link}")
        station.send(station_report)
        wait_for(lambda: get(http, "health").get("stations"), "the station's report")
        yield f"tcp://127.0.0.1:{feed}"


def feed_message(address, announce):
    """A subscriber misses what is sent while it connects, so `announce` is called until one arrives."""
    with zmq.Context() as context, context.socket(zmq.SUB) as feed:
        feed.linger = 0
        feed.subscribe(b"approach.v1")
        feed.connect(address)
        wait_for(lambda: announce() or feed.poll(500), "an announcement")
        return feed.recv_multipart()
