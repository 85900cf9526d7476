-- Events of which an operator has said whether they were trains. The document outlives the event's own.
CREATE TABLE examples (
    event_id TEXT PRIMARY KEY,
    channel TEXT NOT NULL,
    is_train INTEGER NOT NULL,
    time_ns INTEGER NOT NULL,
    author TEXT NOT NULL,
    document BLOB NOT NULL
);
CREATE INDEX examples_by_channel ON examples (channel, is_train, time_ns);
