-- Who changed what, and when. `start_ns` and `end_ns` are the sample time that a change bears on, if any.
CREATE TABLE changes (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    time_ns INTEGER NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    who TEXT NOT NULL,
    what TEXT NOT NULL,
    old TEXT,
    new TEXT,
    reason TEXT,
    start_ns INTEGER,
    end_ns INTEGER
);
CREATE INDEX changes_by_kind ON changes (kind, number);
CREATE INDEX changes_by_subject ON changes (subject, number);
CREATE TRIGGER changes_stay BEFORE UPDATE ON changes
BEGIN SELECT RAISE(ABORT, 'the change log is append-only'); END;
CREATE TRIGGER changes_remain BEFORE DELETE ON changes
BEGIN SELECT RAISE(ABORT, 'the change log is append-only'); END;

-- What one change made of one event's verdict. A standing is NULL where there was no such event.
CREATE TABLE revisions (
    change INTEGER NOT NULL,
    event_id TEXT NOT NULL,
    channel TEXT NOT NULL,
    centre_ns INTEGER NOT NULL,
    old_standing TEXT,
    old_band_hz REAL,
    old_excess_db REAL,
    new_standing TEXT,
    new_band_hz REAL,
    new_excess_db REAL,
    PRIMARY KEY (event_id, change)
) WITHOUT ROWID;
CREATE INDEX revisions_by_time ON revisions (channel, centre_ns);
