-- One row: the hub's clock when it last looked, and whether the hub was still running then.
CREATE TABLE hub_clock (id INTEGER PRIMARY KEY CHECK (id = 1), seen_ns INTEGER NOT NULL, running INTEGER NOT NULL);

-- Jumps of that clock which no later one has undone. The time that one skipped makes nothing older.
CREATE TABLE clock_jumps (number INTEGER PRIMARY KEY, from_ns INTEGER NOT NULL, to_ns INTEGER NOT NULL);
