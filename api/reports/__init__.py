"""PDF reports: of a day or a month from the record, and of a survey from recorded files."""
