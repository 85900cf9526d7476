"""The product's daemons as real processes."""

import mailbox
import subprocess
import sys
from contextlib import contextmanager

import httpx
from aiosmtpd.controller import Controller
from aiosmtpd.handlers import Mailbox

from tests.support.parts import free_port


@contextmanager
def running(*words, python=sys.executable, cwd=None, stderr=None):
    process = subprocess.Popen([python, "-m", "groundwatch", *map(str, words)], cwd=cwd, stderr=stderr)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()


def get(port, path, **parameters):
    """The JSON of a route, or an empty dict while the hub doesn't answer."""
    try:
        return httpx.get(f"http://127.0.0.1:{port}/api/v1/{path}", params=parameters, trust_env=False).json()
    except httpx.TransportError:
        return {}


@contextmanager
def smtp_server(maildir):
    """Gives the [mail] section that points to it."""
    server = Controller(Mailbox(maildir), hostname="127.0.0.1", port=free_port(), ready_timeout=60)
    server.start()
    try:
        yield (
            f"[mail]\nport = {server.port}\ntls = 'none'\nsender = 'hub@localhost'\n"
            "recipients = ['operator@localhost']\ngather_s = 0\n"
        )
    finally:
        server.stop()


def mail_text(maildir):
    if not (maildir / "cur").is_dir():
        return ""
    parts = (part for mail in mailbox.Maildir(maildir) for part in mail.walk())
    texts = (part for part in parts if part.get_content_type() == "text/plain")
    return "\n".join(part.get_payload(decode=True).decode() for part in texts)
