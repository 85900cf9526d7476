-- An event's `document` is now packed: see storage/packing. These are the tables whose older documents
-- storage/compaction.py has yet to pack, and how far it has got. The rows go when the file has been shrunk.
CREATE TABLE compaction (table_name TEXT PRIMARY KEY, done_rowid INTEGER NOT NULL);
INSERT INTO compaction SELECT 'events', 0 FROM events LIMIT 1;
INSERT INTO compaction SELECT 'earlier_results', 0 FROM earlier_results LIMIT 1;

-- Few events share a centre, so SQLite puts those in the order of their ids without the index holding any.
DROP INDEX events_by_time;
DROP INDEX events_by_verdict;
DROP INDEX events_by_building;
DROP INDEX other_events;
DROP INDEX exceedances;
-- `event_spans` does the work of the first, and `events_by_building` that of the second.
DROP INDEX events_by_channel;
DROP INDEX events_by_building_and_verdict;

CREATE INDEX events_by_time ON events (centre_ns);
CREATE INDEX events_by_verdict ON events (verdict, centre_ns);
CREATE INDEX events_by_building ON events (building, centre_ns, verdict);
CREATE INDEX other_events ON events (kind, centre_ns) WHERE kind = 'other';
CREATE INDEX exceedances ON events (verdict, confirmed, centre_ns) WHERE verdict = 'exceeds';
