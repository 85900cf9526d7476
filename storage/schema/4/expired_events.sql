-- When each `other` event was that retention has removed.
CREATE TABLE expired_events (
    channel TEXT NOT NULL,
    centre_ns INTEGER NOT NULL,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    PRIMARY KEY (channel, centre_ns, start_ns)
) WITHOUT ROWID;

-- One row, once there are any: the end of the latest of them.
CREATE TABLE expiry (id INTEGER PRIMARY KEY CHECK (id = 1), until_ns INTEGER NOT NULL);
