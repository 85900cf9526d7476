-- Times are the hub's clock, except `centre_ns`, `time_ns` and a silence's period, which are sample time.

-- Events that were stored, revised or withdrawn since the mailer last looked.
CREATE TABLE mail_arrivals (event_id TEXT PRIMARY KEY);

-- A notice's document goes once it is in the outbox. Its key stays, so that it is not taken again.
CREATE TABLE mail_notices (key TEXT PRIMARY KEY, mailed_ns INTEGER, document BLOB, attachment BLOB);
CREATE INDEX mail_notices_waiting ON mail_notices (mailed_ns);

-- The outbox and the log in one. `message` goes once the mail is sent or has failed for good.
CREATE TABLE mails (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    made_ns INTEGER NOT NULL,
    state TEXT NOT NULL,
    kind TEXT NOT NULL,
    reason TEXT NOT NULL,
    recipient TEXT,
    subject TEXT NOT NULL,
    message_id TEXT,
    event_id TEXT,
    attempts INTEGER NOT NULL DEFAULT 0,
    next_try_ns INTEGER NOT NULL DEFAULT 0,
    finished_ns INTEGER,
    detail TEXT,
    message BLOB
);
CREATE INDEX mails_by_state ON mails (state, id);
CREATE INDEX mails_by_recipient ON mails (recipient, made_ns);
CREATE INDEX mails_by_event ON mails (event_id) WHERE event_id IS NOT NULL;

-- One exceedance for one recipient. The key is why nobody gets it twice.
CREATE TABLE mail_items (
    event_id TEXT NOT NULL,
    recipient TEXT NOT NULL,
    state TEXT NOT NULL,
    place TEXT NOT NULL,
    criterion TEXT NOT NULL,
    band_hz REAL,
    excess_db REAL NOT NULL,
    centre_ns INTEGER NOT NULL,
    arrived_ns INTEGER NOT NULL,
    mail_id INTEGER,
    PRIMARY KEY (event_id, recipient)
) WITHOUT ROWID;
CREATE INDEX mail_items_waiting ON mail_items (recipient) WHERE state IN ('held', 'to_correct');
CREATE INDEX mail_items_by_mail ON mail_items (mail_id);
CREATE INDEX mail_items_by_arrival ON mail_items (arrived_ns);

CREATE TABLE mail_subscriptions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    address TEXT NOT NULL,
    asked_ns INTEGER NOT NULL,
    confirmed_ns INTEGER,
    confirm_token TEXT NOT NULL UNIQUE,
    unsubscribe_token TEXT NOT NULL,
    interest BLOB NOT NULL
);

-- The last day's requests to subscribe, for the limits on their rate.
CREATE TABLE mail_requests (asked_ns INTEGER NOT NULL, address TEXT NOT NULL, client TEXT NOT NULL);

CREATE TABLE mail_silences (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    building TEXT,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    reason TEXT NOT NULL,
    author TEXT NOT NULL
);
