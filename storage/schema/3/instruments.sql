-- The sensor's model, serial number and certificate, as a document.
ALTER TABLE calibrations ADD COLUMN instrument BLOB;
