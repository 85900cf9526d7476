"""What a hub keeps: the SQLite record, the waveform archive, and the outboxes for InfluxDB and mail.

Start with `database` and the tables in `schema/`.
"""
