-- When each run passes each channel. `due_ns` is set while the passage waits to be measured, which it is once
-- the channel has been analysed that far.
CREATE TABLE passage_plans (
    run_id TEXT NOT NULL,
    channel TEXT NOT NULL,
    centre_ns INTEGER NOT NULL,
    due_ns INTEGER,
    document BLOB NOT NULL,
    PRIMARY KEY (run_id, channel)
) WITHOUT ROWID;
CREATE INDEX passage_plans_due ON passage_plans (channel, due_ns) WHERE due_ns IS NOT NULL;
CREATE INDEX passage_plans_by_time ON passage_plans (channel, centre_ns);
