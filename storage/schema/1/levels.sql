-- A channel with one choice of bands (a JSON list), so that rows of levels repeat neither.
-- Times count in whole seconds or minutes since 1970 UTC.
CREATE TABLE level_series (
    id INTEGER PRIMARY KEY,
    channel TEXT NOT NULL,
    bands_hz TEXT NOT NULL,
    end_second INTEGER NOT NULL,
    UNIQUE (channel, bands_hz)
);

-- The seconds of each series' unfinished minute: one little-endian int16 a band, in 0.01 VdB.
-- Time leads the key, so that a second of 500 channels changes a few pages and not 500.
CREATE TABLE open_levels (
    second INTEGER NOT NULL,
    series INTEGER NOT NULL REFERENCES level_series (id),
    centi_vdb BLOB NOT NULL,
    PRIMARY KEY (second, series)
) WITHOUT ROWID;

-- A minute's 60 seconds in one row. -32768 is "not measured", and -32767 "no such second".
CREATE TABLE second_levels (
    series INTEGER NOT NULL REFERENCES level_series (id),
    minute INTEGER NOT NULL,
    centi_vdb BLOB NOT NULL,
    UNIQUE (series, minute)
);

-- A minute (`step_s` 60) or an hour (3600) of second_levels, and how many of its seconds hold a level.
-- `summary` is three int16 a band: all the energy means, all the maxima, then all the counts of seconds.
CREATE TABLE rolled_levels (
    series INTEGER NOT NULL REFERENCES level_series (id),
    step_s INTEGER NOT NULL,
    second INTEGER NOT NULL,
    seconds INTEGER NOT NULL,
    summary BLOB NOT NULL,
    PRIMARY KEY (series, step_s, second)
) WITHOUT ROWID;

CREATE TABLE gaps (
    channel TEXT NOT NULL,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    PRIMARY KEY (channel, start_ns)
) WITHOUT ROWID;
