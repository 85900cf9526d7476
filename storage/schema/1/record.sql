-- The columns are for searching; `document` is the whole event as JSON.
CREATE TABLE events (
    id TEXT PRIMARY KEY,
    channel TEXT NOT NULL,
    building TEXT,
    kind TEXT NOT NULL,
    verdict TEXT,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    centre_ns INTEGER NOT NULL,
    document TEXT NOT NULL
);
CREATE INDEX events_by_time ON events (centre_ns, id);
CREATE INDEX events_by_building ON events (building, centre_ns, id);
CREATE INDEX events_by_verdict ON events (verdict, centre_ns, id);
CREATE INDEX events_by_channel ON events (channel, end_ns);

-- A channel with one choice of bands (a JSON list), so that rows of levels repeat neither.
CREATE TABLE level_series (
    id INTEGER PRIMARY KEY,
    channel TEXT NOT NULL,
    bands_hz TEXT NOT NULL,
    UNIQUE (channel, bands_hz)
);

-- One little-endian int16 a band, in 0.01 VdB. -32768 is "not measured".
CREATE TABLE levels (
    series INTEGER NOT NULL REFERENCES level_series (id),
    second INTEGER NOT NULL,
    centi_vdb BLOB NOT NULL,
    PRIMARY KEY (series, second)
) WITHOUT ROWID;

CREATE TABLE gaps (
    channel TEXT NOT NULL,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    PRIMARY KEY (channel, start_ns)
) WITHOUT ROWID;
