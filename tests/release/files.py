"""The fixtures' files: JSON, and folders as archives."""

import json
import lzma
import tarfile
from pathlib import Path

V1 = Path(__file__).parent / "v1"


def recorded(name):
    contents = (V1 / name).read_bytes()
    return json.loads(lzma.decompress(contents) if name.endswith(".xz") else contents)


def record(path, table):
    """One key on each line, so that a promise can be found with grep."""
    rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    contents = f"{{\n{rows}\n}}\n".encode()
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(lzma.compress(contents) if path.suffix == ".xz" else contents)


def unpack(name, folder, fixtures=V1):
    with tarfile.open(fixtures / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def pack(folder, path):
    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=1_741_132_800, deep=False)

    with tarfile.open(path, "w:xz") as archive:
        for each in sorted(folder.iterdir()):
            archive.add(each, each.name, filter=anonymous)
