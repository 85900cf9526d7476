"""Getting samples: live sources, file readers, the spool and the ZeroMQ link."""
