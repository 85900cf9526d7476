-- One point that InfluxDB has yet to take, as line protocol. A point with a `channel` can be made again
-- from the record, where it is found by `time_ns`.
CREATE TABLE influx_outbox (
    id INTEGER PRIMARY KEY,
    channel TEXT,
    building TEXT,
    time_ns INTEGER NOT NULL,
    line TEXT NOT NULL
);
CREATE INDEX influx_outbox_by_kind ON influx_outbox (channel IS NULL);

-- What overflowed the outbox: the period of each channel whose points are to be made again.
CREATE TABLE influx_backlog (
    channel TEXT PRIMARY KEY,
    building TEXT,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL
);

-- The latest points that InfluxDB refused, and why.
CREATE TABLE influx_refused (id INTEGER PRIMARY KEY, line TEXT NOT NULL, refusal TEXT NOT NULL);

-- One row, while writes are failing.
CREATE TABLE influx_failure (since_ns INTEGER NOT NULL, cause TEXT NOT NULL);
