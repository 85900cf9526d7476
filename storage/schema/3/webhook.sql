-- What waits for the webhook. `body` goes once it is delivered or given up, and the key stays for a while.
CREATE TABLE webhook_outbox (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    key TEXT NOT NULL UNIQUE,
    made_ns INTEGER NOT NULL,
    urgent INTEGER NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    next_try_ns INTEGER NOT NULL DEFAULT 0,
    trouble TEXT,
    body TEXT
);
CREATE INDEX webhook_waiting ON webhook_outbox (number) WHERE body NOT NULL;
