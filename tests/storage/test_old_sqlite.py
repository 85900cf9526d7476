"""All SQL must work on SQLite 3.34, which RHEL and Rocky 9 have."""

import ast
import re
import sqlite3
from pathlib import Path

import pytest

from groundwatch.core.errors import InputError
from groundwatch.storage.database import Database

ROOT = Path(__file__).parents[2]
SOURCE = "acquisition alerts analysis api core groundwatch monitor predict reports simulators storage"
INFLUXQL = ROOT / "storage/influx/levels.py"
MATH = "a?(sin|cos|tan)h?|atan2|ceil|ceiling|degrees|exp|floor|ln|log|log10|log2|mod|pi|pow|power|radians|sign|sqrt|trunc"  # noqa: E501
LATER_FUNCTIONS = "unixepoch|format|unhex|octet_length|timediff|concat|concat_ws|string_agg|if|unistr"

# Each has the version that brought it, its pattern, and an example.
TOO_NEW = [
    ("3.35", r"\bRETURNING\b", "DELETE FROM t RETURNING id"),
    ("3.35", r"\bALTER TABLE \S+ DROP\b", "ALTER TABLE t DROP COLUMN a"),
    ("3.35", r"\bMATERIALIZED\b", "WITH a AS MATERIALIZED (SELECT 1) SELECT 2"),
    ("3.35", r"\bON CONFLICT DO UPDATE\b", "INSERT INTO t VALUES (1) ON CONFLICT DO UPDATE SET a = 1"),
    ("3.35", r"ON CONFLICT ?\([^;]*ON CONFLICT", "INSERT ON CONFLICT (a) DO NOTHING ON CONFLICT DO NOTHING"),
    ("3.35", rf"\b({MATH})\(", "SELECT log10(a) FROM t"),
    ("3.37", r"\) ?(WITHOUT ROWID, ?)?STRICT\b", "CREATE TABLE t (a INT) STRICT"),
    ("3.37", r"(\b|_)table_list\b", "PRAGMA table_list"),
    ("3.38", r"->", "SELECT document ->> 'kind' FROM t"),
    ("3.38 or later", rf"\b({LATER_FUNCTIONS}|jsonb\w*|json_pretty)\(", "SELECT unixepoch()"),
    ("3.39", r"\b(RIGHT|FULL) (OUTER )?JOIN\b", "SELECT 1 FROM a FULL JOIN b"),
    ("3.39", r"\bDISTINCT FROM\b", "SELECT a IS NOT DISTINCT FROM b"),
    ("3.44", r"\b(group_concat|json_group_\w+)\([^()]*ORDER BY", "SELECT group_concat(a ORDER BY b)"),
    ("3.46", r"\b\d+_\d", "SELECT 1_000"),
]
# The source writes keywords in capitals, also in the pieces that statements are joined from.
KEYWORD = re.compile(
    r"\b(SELECT|INSERT|UPDATE|DELETE|CREATE|ALTER|PRAGMA|WHERE|FROM|JOIN|AND"
    r"|(GROUP|ORDER) BY|RETURNING|CONFLICT)\b"
)


def too_new(sql):
    sql = " ".join(re.sub(r"--.*", "", sql).split())
    found = ((version, re.search(pattern, sql, re.IGNORECASE)) for version, pattern, _ in TOO_NEW)
    return [f"{match[0]!r} needs SQLite {version}" for version, match in found if match]


def sql_in(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".sql":
        return [text]
    if path == INFLUXQL or not KEYWORD.search(text):
        return []
    strings = []
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.JoinedStr):
            strings.append("".join(p.value if isinstance(p, ast.Constant) else "x" for p in node.values))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            strings.append(node.value)
    return list(filter(KEYWORD.search, strings))


@pytest.mark.parametrize("example", [example for *_, example in TOO_NEW])
def test_newer_sql_is_noticed_in_a_source_file(tmp_path, example):
    (tmp_path / "query.py").write_text(f'connection.execute(f"{example} {{rest}}")')
    assert too_new(sql_in(tmp_path / "query.py")[0])


def test_no_sql_in_the_source_is_newer():
    paths = [
        path
        for folder in SOURCE.split()
        for ending in ("py", "sql")
        for path in (ROOT / folder).rglob(f"*.{ending}")
    ]
    statements = [(path, sql) for path in paths for sql in sql_in(path)]
    assert len(statements) > 100
    assert [f"{path.relative_to(ROOT)}: {each}" for path, sql in statements for each in too_new(sql)] == []


def test_an_older_sqlite_is_refused_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    with pytest.raises(InputError, match=r"needs 3\.34 or later"):
        Database(tmp_path / "record.sqlite")
