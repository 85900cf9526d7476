import io
import sys

import pytest

from groundwatch.cli import main


@pytest.mark.parametrize(("asked", "written"), [(None, "σ.toml".encode()), ("cp1252", b"?.toml")])
def test_redirected_output_is_utf_8_unless_another_encoding_is_asked_for(
    monkeypatch, tmp_path, asked, written
):
    """Windows gives a pipe or a file the ANSI code page."""
    monkeypatch.setenv("PYTHONIOENCODING", asked or "")
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    main(["check", str(tmp_path / "σ.toml")])
    assert written in sys.stderr.buffer.getvalue()
