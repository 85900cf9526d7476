import pytest

from groundwatch.analysis.display import SIMULATED
from tests.support.daemons import get, mail_text, running
from tests.support.parts import free_port, wait_for

pytestmark = pytest.mark.slow


def test_the_demo_follows_trains_mails_an_exceedance_and_carries_on(cli, tmp_path):
    port = free_port()
    command = ("demo", "--port", port, "--data-dir", tmp_path)

    def events(**query):
        return (get(port, "events", kind="train", **query) or {}).get("events")

    with running(*command) as demo:
        wait_for(lambda: "Wilcox Hall" in mail_text(tmp_path / "mail"), "the mail")
        assert SIMULATED in mail_text(tmp_path / "mail")
        assert "wilcox.z" in cli("status", tmp_path / "demo.toml")[1]
        far = wait_for(
            lambda: (found := events(building="chemistry")) and len(found) > 5 and found, "borrowed windows"
        )
        assert far[3]["origin"] == "borrowed"
        assert get(port, f"runs/{far[3]['run_id']}")["false_alarms_per_day"] < 0.1
        assert any(each["verdict"] == "exceeds" for each in events(building="wilcox"))
        assert get(port, f"runs/{far[3]['run_id']}")["direction"] == far[3]["direction"]
        wait_for(lambda: get(port, "fleet")["named_runs"] > 5, "the train log's vehicles")
        wait_for(lambda: get(port, "fleet")["last_report"], "the feed")
        assert "Calibration of sentinel-north.z falls due" in mail_text(tmp_path / "mail")
    assert demo.returncode == 0
    with running(*command):
        again = wait_for(lambda: get(port, f"events/{far[-2]['id']}"), "the hub")
        assert again["measured_vdb"] == far[-2]["measured_vdb"]
