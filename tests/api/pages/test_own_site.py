"""A lab that isn't at UW, from `init` on, with the real station, hub and mail."""

import re
import time
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tests.support.daemons import get, mail_text, running, smtp_server
from tests.support.parts import free_port, wait_for

pytestmark = pytest.mark.slow

INIT = "--building optik --criterion vc-d --units metric --timezone Europe/Berlin"


def test_one_line_of_init_leads_to_a_mailed_exceedance_in_micrometres_a_second(visit, cli, tmp_path):
    path, maildir, port = tmp_path / "lab.toml", tmp_path / "mail", free_port()
    assert cli("init", path, *INIT.split())[0] == 0
    start = datetime.fromtimestamp(int(time.time()) - 600, UTC).isoformat()
    text = path.read_text().replace(":5555", f":{free_port()}").replace("port = 8000", f"port = {port}")
    with smtp_server(maildir) as mail:
        # The simulator begins ten minutes ago, which spares the wait for a train.
        path.write_text(text.replace('like = "wilcox"', f'like = "wilcox"\nstart = {start}') + mail)
        with running("serve", path), running("acquire", path):
            link = wait_for(
                lambda: re.search(r"(?s)\d(/events/\w+).*limit \(VC-D\).*µm/s RMS", mail_text(maildir)),
                "mail",
            )
            mailed = mail_text(maildir)
            # VC-D is 48 VdB, which is 6.38 µm/s.
            assert re.search(r"(?m)^ +[\d.]+ +[\d.]+ +6\.38 ", mailed)
            assert re.search(r"Optik, .* CES?T", mailed)
            assert "VdB" not in mailed

            user = visit(SimpleNamespace(base_url=f"http://127.0.0.1:{port}"), link[1])
            expect(user.card("Verdict")).to_contain_text("Confirmed exceedance")
            expect(user.card("Verdict")).to_contain_text("VC-D")
            expect(user.page.get_by_text("Simulated data.")).to_be_visible()
            assert user.plot("Spectra of the event")["layout"]["yaxis"]["title"]["text"] == "µm/s RMS"

            wait_for(lambda: get(port, "events", kind="train")["events"], "a passage")
            expect(user.go("/runs").rows("Trains").first).to_contain_text("µm/s")
