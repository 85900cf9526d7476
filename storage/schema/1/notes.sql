-- Kept apart from the events, so that they outlive an event's revision or withdrawal.
CREATE TABLE acknowledgements (
    event_id TEXT PRIMARY KEY,
    time_ns INTEGER NOT NULL,
    author TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE notes (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    event_id TEXT NOT NULL,
    time_ns INTEGER NOT NULL,
    author TEXT NOT NULL,
    text TEXT NOT NULL
);
CREATE INDEX notes_by_event ON notes (event_id);
