-- What the agency's feed said of each vehicle, for as long as it said the same.
CREATE TABLE stop_reports (
    vehicle TEXT NOT NULL,
    first_ns INTEGER NOT NULL,
    last_ns INTEGER NOT NULL,
    stop_ft REAL,
    stopped INTEGER NOT NULL,
    direction TEXT,
    trip TEXT NOT NULL,
    PRIMARY KEY (vehicle, first_ns)
) WITHOUT ROWID;
CREATE INDEX stop_reports_by_time ON stop_reports (first_ns);

-- The rows of uploaded train logs.
CREATE TABLE logged_calls (
    vehicle TEXT NOT NULL,
    direction TEXT NOT NULL,
    chainage_ft REAL NOT NULL,
    moment TEXT NOT NULL,
    earliest_ns INTEGER NOT NULL,
    latest_ns INTEGER NOT NULL
);
CREATE INDEX logged_calls_by_time ON logged_calls (earliest_ns);

-- Each run's likeliest vehicle. `document` is its levels above 30 Hz. One that isn't settled is matched again.
CREATE TABLE run_vehicles (
    run_id TEXT PRIMARY KEY,
    start_ns INTEGER NOT NULL,
    likeliest TEXT,
    chance REAL,
    source TEXT,
    over_db REAL,
    settled INTEGER NOT NULL,
    document BLOB NOT NULL
);
CREATE INDEX run_vehicles_by_time ON run_vehicles (start_ns);

-- Rough trains that were announced. `vehicle` is NULL until it is known.
CREATE TABLE slow_orders (
    number INTEGER PRIMARY KEY,
    start_ns INTEGER NOT NULL,
    direction TEXT NOT NULL,
    vehicle TEXT,
    mailed INTEGER NOT NULL
);
CREATE INDEX slow_orders_by_time ON slow_orders (start_ns);
