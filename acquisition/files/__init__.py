"""Recordings on disk, recognised by their content and read block by block."""

from acquisition.files.channel import RecordedChannel
from acquisition.files.hints import Hints
from acquisition.files.opening import open_recordings

__all__ = ["Hints", "RecordedChannel", "open_recordings"]
