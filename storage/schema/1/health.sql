-- Every fault of the monitor itself. `subject` is a channel, a station or "hub".
CREATE TABLE faults (
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    since_ns INTEGER NOT NULL,
    sentence TEXT NOT NULL,
    ended_ns INTEGER,
    PRIMARY KEY (kind, subject, since_ns)
) WITHOUT ROWID;

-- A channel's usual noise floor in an hour since 1970: little-endian float64 pairs of band and VdB.
CREATE TABLE noise_floors (
    channel TEXT NOT NULL,
    hour INTEGER NOT NULL,
    calibration_id TEXT NOT NULL,
    floor BLOB NOT NULL,
    PRIMARY KEY (channel, hour)
) WITHOUT ROWID;

-- The latest of what stations have reported, such as a step in a clock. Times are by the station's clock.
CREATE TABLE station_notices (
    number INTEGER PRIMARY KEY,
    station TEXT NOT NULL,
    time_ns INTEGER NOT NULL,
    kind TEXT NOT NULL,
    channel TEXT,
    sentence TEXT NOT NULL,
    UNIQUE (station, time_ns, sentence)
);
