-- Answers storage/event_spans.py without reading the events' rows, each of which holds a document.
CREATE INDEX event_spans ON events (channel, centre_ns, kind, start_ns, end_ns, confirmed);

-- Filters that may match almost nothing would otherwise read a year of rows to fill one page.
CREATE INDEX events_by_building_and_verdict ON events (building, verdict, centre_ns, id);
CREATE INDEX other_events ON events (kind, centre_ns, id) WHERE kind = 'other';
CREATE INDEX exceedances ON events (verdict, confirmed, centre_ns, id) WHERE verdict = 'exceeds';
