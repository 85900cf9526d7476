"""Recordings on disk, recognised by their content and read block by block."""

from acquisition.files.channel import RecordedChannel
from acquisition.files.opening import open_recordings

__all__ = ["RecordedChannel", "open_recordings"]
