-- Periods over a subscriber's own limit. They are for that subscriber's mail, and no event of the site's.
CREATE TABLE own_periods (
    id TEXT PRIMARY KEY,
    channel TEXT NOT NULL,
    criterion TEXT NOT NULL,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    document BLOB NOT NULL
);
CREATE INDEX own_periods_by_end ON own_periods (channel, criterion, end_ns);

-- How far each channel's levels have been held to those limits.
CREATE TABLE own_watches (channel TEXT PRIMARY KEY, until_ns INTEGER NOT NULL);
