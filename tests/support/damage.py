"""What a failing disk does to a record."""

import sqlite3
from contextlib import closing


def flip_bit(path, event_id):
    with closing(sqlite3.connect(path, timeout=30)) as connection, connection:
        (document,) = connection.execute("SELECT document FROM events WHERE id = ?", (event_id,)).fetchone()
        flipped = bytearray(document)
        flipped[len(flipped) // 2] ^= 4
        connection.execute("UPDATE events SET document = ? WHERE id = ?", (bytes(flipped), event_id))


def leaf_pages(path, name):
    """A table's or an index's pages in the order of their keys, each with its count of rows."""
    with closing(sqlite3.connect(path, timeout=30)) as connection:
        leaves = "SELECT pageno, ncell FROM dbstat WHERE name = ? AND pagetype = 'leaf' ORDER BY path"
        return connection.execute(leaves, (name,)).fetchall()


def zero_sector(path, page):
    """The first of the page's, which says where its rows are."""
    with path.open("r+b") as file:
        page_bytes = int.from_bytes(file.read(18)[16:])
        file.seek((page - 1) * page_bytes)
        file.write(bytes(512))
