-- What each calibration id stood for, and when a channel took it up. `document` is the sensor's figures.
CREATE TABLE calibrations (
    number INTEGER PRIMARY KEY,
    channel TEXT NOT NULL,
    calibration_id TEXT NOT NULL,
    since_ns INTEGER NOT NULL,
    document BLOB NOT NULL
);
CREATE INDEX calibrations_by_channel ON calibrations (channel, number);
