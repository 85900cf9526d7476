-- Gaps that late samples have filled in the archive, and that wait to be analysed.
CREATE TABLE late_periods (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    channel TEXT NOT NULL,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL
);
