-- Line protocol that InfluxDB has yet to take. A line that it refused has its `refusal`.
CREATE TABLE influx_outbox (
    id INTEGER PRIMARY KEY,
    line TEXT NOT NULL,
    refusal TEXT
);
CREATE INDEX influx_outbox_waiting ON influx_outbox (id) WHERE refusal IS NULL;
