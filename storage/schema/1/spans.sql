-- Answers storage/event_spans.py without reading the events' rows, each of which holds a document.
CREATE INDEX event_spans ON events (channel, centre_ns, kind, start_ns, end_ns, confirmed);
