-- Events by their excess over a limit. Those with none come last.
CREATE INDEX events_by_excess ON events (coalesce(worst_excess_db, -1000.0), id);
