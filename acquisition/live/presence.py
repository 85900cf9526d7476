"""One notice when a source goes away, and one when it is back."""

from groundwatch.acquisition.station_report import Remarks


class Presence:
    def __init__(self, name: str, channel: str, notices: Remarks) -> None:
        self._name, self._channel, self._notices = name, channel, notices
        self._cause: str | None = None

    def lost(self, cause: str) -> None:
        sentence = f"{self._name} gives no samples: {cause}"
        if self._cause is None:
            self._notices.add("source_lost", self._channel, sentence)
        elif cause != self._cause:
            self._notices.add("source_trouble", self._channel, sentence)
        self._cause = cause

    def heard(self) -> None:
        if self._cause is not None:
            self._cause = None
            self._notices.add("source_back", self._channel, f"{self._name} gives samples again")
