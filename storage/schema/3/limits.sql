-- The criteria that judge a channel in a building, in sample time. Where rows overlap, the later one holds.
CREATE TABLE limits (
    number INTEGER PRIMARY KEY,
    channel TEXT NOT NULL,
    building TEXT,
    document BLOB NOT NULL
);
CREATE INDEX limits_by_channel ON limits (channel, number);
