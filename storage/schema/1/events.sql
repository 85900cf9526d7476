-- The columns are for searching. A `document` is the whole value as JSON, compressed with zlib.
CREATE TABLE events (
    id TEXT PRIMARY KEY,
    channel TEXT NOT NULL,
    building TEXT,
    run_id TEXT,
    kind TEXT NOT NULL,
    verdict TEXT,
    confirmed INTEGER NOT NULL,
    worst_band_hz REAL,
    worst_excess_db REAL,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    centre_ns INTEGER NOT NULL,
    document BLOB NOT NULL
);
CREATE INDEX events_by_time ON events (centre_ns, id);
CREATE INDEX events_by_building ON events (building, centre_ns, id);
CREATE INDEX events_by_verdict ON events (verdict, centre_ns, id);
CREATE INDEX events_by_channel ON events (channel, centre_ns, id);
CREATE INDEX events_by_run ON events (run_id, channel) WHERE run_id IS NOT NULL;

-- Events that were withdrawn, or replaced by reprocessing.
CREATE TABLE earlier_results (event_id TEXT NOT NULL, cause TEXT NOT NULL, document BLOB NOT NULL);
CREATE INDEX earlier_results_by_event ON earlier_results (event_id);

CREATE TABLE runs (
    id TEXT PRIMARY KEY,
    start_ns INTEGER NOT NULL,
    direction TEXT,
    rough INTEGER NOT NULL,
    document BLOB NOT NULL
);
CREATE INDEX runs_by_time ON runs (start_ns, id);

-- The latest announcements, which the live feeds follow.
CREATE TABLE approaches (number INTEGER PRIMARY KEY AUTOINCREMENT, document BLOB NOT NULL);

-- The last one is in force.
CREATE TABLE baselines (number INTEGER PRIMARY KEY, document BLOB NOT NULL);
