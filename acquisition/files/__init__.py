"""Recordings on disk, recognised by their content and read block by block.

Start with `opening`, which hands a file to the reader of its format. A reader hands on what the file states
(`statements`), and `settling` decides what that comes to.
"""

from groundwatch.acquisition.files.channel import RecordedChannel
from groundwatch.acquisition.files.hints import Hints
from groundwatch.acquisition.files.opening import open_recordings

__all__ = ["Hints", "RecordedChannel", "open_recordings"]
