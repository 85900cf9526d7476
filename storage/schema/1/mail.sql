-- Exceedances that no mail holds yet.
CREATE TABLE unmailed (event_id TEXT PRIMARY KEY);

-- One finished message for one recipient. The row goes once the server has taken it.
CREATE TABLE mail_outbox (id INTEGER PRIMARY KEY, recipient TEXT NOT NULL, message BLOB NOT NULL);
