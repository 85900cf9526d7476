import os
import stat

import pytest
import zmq

# The server's pair in ZeroMQ's own manual, zmq_curve(7).
SECRET, PUBLIC = "JTKVSB%%)wK0E.X)V>+}o?pNmC{O&4W4b!Ni{Lh6", "rq:rM>}U?@Lns47E1%kR.o@n%FcmmsL/@{H8]yf7"


def test_the_secret_key_goes_only_into_a_private_file(cli, tmp_path):
    code, output, errors = cli("keygen", tmp_path / "hub.key")
    secret = (tmp_path / "hub.key").read_bytes().strip()
    assert (code, output) == (0, zmq.curve_public(secret).decode() + "\n")
    assert secret.decode() not in errors
    assert os.name != "posix" or stat.S_IMODE((tmp_path / "hub.key").stat().st_mode) == 0o600


def test_an_existing_key_is_shown_and_never_replaced(cli, tmp_path):
    (tmp_path / "hub.key").write_text(SECRET)
    code, _, errors = cli("keygen", tmp_path / "hub.key")
    assert code == 2
    assert "--show" in errors
    assert cli("keygen", "--show", tmp_path / "hub.key") == (0, PUBLIC + "\n", "")


@pytest.mark.parametrize("text", [b"", SECRET[1:].encode(), b"#" * 40, b"~" * 40, b"\xff" * 40])
def test_a_file_that_holds_no_key_is_named(cli, tmp_path, text):
    (tmp_path / "hub.key").write_bytes(text)
    code, _, errors = cli("keygen", "--show", tmp_path / "hub.key")
    assert code == 2
    assert "hub.key: not a key" in errors
