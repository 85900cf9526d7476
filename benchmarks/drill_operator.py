"""What the operator learns in the drill, and when: from mail, and from a heartbeat that stays away."""

import asyncio
import email
import email.policy
import time
from collections import defaultdict
from email.message import EmailMessage
from pathlib import Path

from groundwatch.monitor.health.status import FAULT_KINDS

HEARTBEAT_S = 1
SILENT_S = 8
_MISSED_S = 4
_SAVED_S = {"silent": 120 - SILENT_S, "unmeasured": 120}
"""What the drill saves beside a kind's own wait: by its `silent_s`, and by sending samples so fast."""
_USUAL_MISSED_S = 120
"""An outside service would wait for two of the usual heartbeats."""


def text_of(mail: EmailMessage) -> str:
    return "\n".join(part.get_content() for part in mail.walk() if part.get_content_type() == "text/plain")


class Operator:
    def __init__(self, maildir: Path) -> None:
        self._maildir = maildir
        self._texts: dict[Path, tuple[float, str]] = {}
        self._beat_s = time.time()
        self.delays_s: dict[str, list[float]] = defaultdict(list)
        """By what was told: how long each would have taken with the usual waits."""

    async def take_heartbeat(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        await reader.read(2**16)
        self._beat_s = time.time()
        writer.write(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
        writer.close()

    def has_heartbeat(self) -> bool:
        return time.time() - self._beat_s < 2 * HEARTBEAT_S

    def misses_heartbeat(self, cause: str, since_s: float, usual_wait_s: float) -> bool:
        if time.time() - self._beat_s < _MISSED_S:
            return False
        last_s = max(self._beat_s - since_s, 0)
        self.delays_s[f"no heartbeat: {cause}"].append(last_s + usual_wait_s + _USUAL_MISSED_S)
        return True

    def has_fault_mail(self, kind: str, subject: str, since_s: float) -> bool:
        """One that tells of its start. The line of an end goes on with "and over"."""
        heading = f"{subject}: {FAULT_KINDS[kind].title}\nNoticed "

        def starts(text: str) -> bool:
            return any("and over" not in part.partition("\n")[0] for part in text.split(heading)[1:])

        saved_s = FAULT_KINDS[kind].start_after_s + _SAVED_S.get(kind, 0)
        return self._note(
            kind, [at_s for at_s, text in self._mails(since_s) if starts(text)], since_s - saved_s
        )

    def has_restart_mail(self, since_s: float) -> bool:
        found = [at_s for at_s, text in self._mails(since_s) if "The hub is back" in text]
        return self._note("restart", found, since_s)

    def _note(self, what: str, times_s: list[float], since_s: float) -> bool:
        if times_s:
            self.delays_s[f"mail: {what}"].append(min(times_s) - since_s)
        return bool(times_s)

    def _mails(self, since_s: float) -> list[tuple[float, str]]:
        for path in set((self._maildir / "new").iterdir()) - self._texts.keys():
            data = path.read_bytes()
            is_notice = b"/health" in data
            text = text_of(email.message_from_bytes(data, policy=email.policy.default)) if is_notice else ""
            self._texts[path] = path.stat().st_mtime, text.replace("\r\n", "\n")
        return [each for each in list(self._texts.values()) if each[0] >= since_s]
