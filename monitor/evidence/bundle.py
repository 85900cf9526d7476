"""The bundle as a file: a ZIP with a list of checksums in it, and a checksum of its own at its end."""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from groundwatch.core.errors import InputError
from groundwatch.monitor.evidence.contents import dumped
from groundwatch.monitor.evidence.gathering import Evidence

RESULTS, CHECKSUMS = "results.json", "SHA256SUMS"
LARGEST_BYTES = 500 * 10**6
_LARGEST_RESULTS_BYTES = 20 * 10**6
_MOST_FILES = 1000
_SEAL_BYTES = 64

_README = b"""The evidence of one event, from a groundwatch hub.

evidence.pdf   What was measured, and the verdict.
results.json   The same for programs, with the calibration, the limits and the software's version.
samples/       The raw samples of each sensor that saw it, as miniSEED.
SHA256SUMS     A checksum of each of these files.

To work the levels and the verdict out again from the samples, install groundwatch and run

    groundwatch verify BUNDLE.zip
"""

Files = Mapping[str, bytes]


def _sha256(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()


def _checksums(files: Files) -> bytes:
    """The text of `SHA256SUMS`, as `sha256sum` writes it."""
    return "".join(
        f"{_sha256(files[name])}  {name}\n" for name in sorted(files) if name != CHECKSUMS
    ).encode()


def data_files(evidence: Evidence) -> dict[str, bytes]:
    return {RESULTS: dumped(evidence.stated), **evidence.samples}


def fingerprint(files: Files) -> str:
    """A short hash of the results and the samples. The PDF prints it, so it can't cover the PDF too."""
    data = {name: each for name, each in files.items() if name == RESULTS or name.startswith("samples/")}
    digits = _sha256(_checksums(data))
    return " ".join(digits[at : at + 8] for at in range(0, 32, 8))


def packed(evidence: Evidence, pdf: bytes) -> bytes:
    files = {"README.txt": _README, "evidence.pdf": pdf, **data_files(evidence)}
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, contents in (*files.items(), (CHECKSUMS, _checksums(files))):
            archive.writestr(name, contents, zipfile.ZIP_DEFLATED, 1)
        archive.comment = bytes(_SEAL_BYTES)
    body = output.getvalue()[:-_SEAL_BYTES]
    return body + _sha256(body).encode()


def _require_modest(path: Path, sizes: Mapping[str, int]) -> None:
    if len(sizes) > _MOST_FILES or sum(sizes.values()) > LARGEST_BYTES:
        raise InputError(
            f"{path} is no bundle: it has over {_MOST_FILES} files or {LARGEST_BYTES // 10**6} MB"
        )
    if sizes.get(RESULTS, 0) > _LARGEST_RESULTS_BYTES:
        raise InputError(f"{path} is no bundle: its {RESULTS} is over {_LARGEST_RESULTS_BYTES // 10**6} MB")


def _from_folder(folder: Path) -> dict[str, bytes]:
    paths = {
        each.relative_to(folder).as_posix(): each
        for pattern in ("*", "samples/*")
        for each in folder.glob(pattern)
        if each.is_file() and not each.name.startswith(".")
    }
    _require_modest(folder, {name: each.stat().st_size for name, each in paths.items()})
    return {name: each.read_bytes() for name, each in paths.items()}


def _from_zip(path: Path, contents: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(contents)) as archive:
            members = [each for each in archive.infolist() if not each.is_dir()]
            _require_modest(path, {each.filename: each.file_size for each in members})
            return {name: archive.read(name) for name in {each.filename for each in members}}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError) as error:
        raise InputError(f"{path} is no bundle, or it has been damaged or changed: {error}") from None


def unpacked(path: Path) -> tuple[dict[str, bytes], list[str]]:
    """The files of a bundle or of the folder that it was unpacked to, and what has changed in it."""
    changes = []
    if path.is_dir():
        files = _from_folder(path)
    else:
        _require_modest(path, {"": path.stat().st_size})
        files = _from_zip(path, contents := path.read_bytes())
        if _sha256(contents[:-_SEAL_BYTES]).encode() != contents[-_SEAL_BYTES:]:
            changes.append("The ZIP file was changed or packed anew. To check only its files, unpack it")
    if not {RESULTS, CHECKSUMS} & files.keys():
        raise InputError(f"{path} is no bundle: it has neither {RESULTS} nor {CHECKSUMS}")
    listed = files.get(CHECKSUMS, b"")
    if listed != (true := _checksums(files)):
        lines = set(listed.splitlines()) ^ set(true.splitlines())
        names = sorted({line[_SEAL_BYTES + 2 :].decode(errors="replace") for line in lines})
        changes += [f"{name[:100]!r} doesn't agree with {CHECKSUMS}" for name in names or [CHECKSUMS]]
    return files, changes
