"""The SQLite record, the outboxes, InfluxDB and the waveform archive."""
