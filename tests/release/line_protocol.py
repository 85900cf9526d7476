"""InfluxDB's line protocol, and a stand-in on loopback that takes it."""

import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

_LINE = re.compile(r"((?:\\.|[^ \\])+) (.+) (\d+)")
_FIELD = re.compile(r'([^=,]+)=("(?:\\.|[^"\\])*"|[^,]+)')


def _typed(literal):
    if literal.startswith('"'):
        return {"string": literal[1:-1]}
    if literal in ("true", "false"):
        return {"boolean": literal == "true"}
    return {"integer": int(literal[:-1])} if literal.endswith("i") else {"float": float(literal)}


def points(lines, tag_names=None):
    """As InfluxDB holds them after these writes, known by measurement, tags and time."""
    found = {}
    for line in lines:
        key, fields, time_ns = _LINE.fullmatch(line).groups()
        measurement, *tags = re.split(r"(?<!\\),", key)
        tags = sorted(tag for tag in tags if tag_names is None or tag.partition("=")[0] in tag_names)
        point = found.setdefault(f"{','.join([measurement, *tags])} {time_ns}", {})
        point |= {name: _typed(literal) for name, literal in _FIELD.findall(fields)}
    # A field that is added later may be named among those with no value.
    for point in found.values():
        if absent := point.get("absent"):
            absent["string"] = dict.fromkeys(filter(None, absent["string"].split(",")), True)
    return found


def tag_names(lines):
    return {name for line in lines for name in re.findall(r",(\w+)=", _LINE.fullmatch(line)[1])}


@contextmanager
def influx_stand_in():
    """Gives its URL, and the list that it adds written lines to."""
    lines = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            lines.extend(self.rfile.read(int(self.headers["Content-Length"])).decode().splitlines())
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", lines
        finally:
            server.shutdown()
            thread.join()
