-- What the level watch recorded: 'over_limit', 'machine' or 'rise'. NULL for every other event.
ALTER TABLE events ADD COLUMN watch TEXT;
ALTER TABLE events ADD COLUMN ongoing INTEGER NOT NULL DEFAULT 0;
CREATE INDEX ongoing_periods ON events (channel) WHERE ongoing;
CREATE INDEX periods_over_limits ON events (channel, end_ns, start_ns) WHERE watch = 'over_limit';

DROP INDEX event_spans;
CREATE INDEX event_spans ON events (channel, centre_ns, kind, start_ns, end_ns, confirmed, watch);

-- Events of over 200 s, by the number of digits in their length: see storage/results/overlaps.py.
CREATE INDEX long_events ON events (length(end_ns - start_ns), centre_ns, channel, start_ns, end_ns)
    WHERE end_ns - start_ns > 200000000000;

-- For a period over a limit: when it began, and whether the mail is of its start or its end.
ALTER TABLE mail_items ADD COLUMN since_ns INTEGER;
ALTER TABLE mail_items ADD COLUMN phase TEXT;
