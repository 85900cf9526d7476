-- What the train search learned from the minutes before each time.
CREATE TABLE search_lessons (time_ns INTEGER PRIMARY KEY, document BLOB NOT NULL);

-- Trains before this time were found by version 1's method. Their runs and events stay as they are.
CREATE TABLE search_start (time_ns INTEGER NOT NULL);
INSERT INTO search_start SELECT max(end_second) * 1000000000 FROM level_series GROUP BY NULL;
