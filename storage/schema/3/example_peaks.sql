-- An example's spectrum while it was closest, as a JSON list. The levels that it came from expire.
ALTER TABLE examples ADD COLUMN peak_vdb TEXT;
