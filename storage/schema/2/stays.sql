-- Where each channel stood, in sample time. `until_ns` is NULL while it still does. `document` is what judged it.
CREATE TABLE stays (
    channel TEXT NOT NULL,
    since_ns INTEGER NOT NULL,
    until_ns INTEGER,
    building TEXT,
    document BLOB,
    PRIMARY KEY (channel, since_ns)
);

-- In an older record, only the events say where a channel was. Its first stay has no beginning.
INSERT OR IGNORE INTO stays (channel, since_ns, until_ns, building)
SELECT channel, CASE number WHEN 1 THEN -4611686018427387904 ELSE start_ns END,
    lead(start_ns) OVER (PARTITION BY channel ORDER BY number), building
FROM (
    SELECT channel, start_ns, building, row_number() OVER by_time AS number, lag(building) OVER by_time AS before
    FROM events WINDOW by_time AS (PARTITION BY channel ORDER BY start_ns)
)
WHERE number = 1 OR building IS NOT before;
