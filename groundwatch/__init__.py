"""A permanent, real-time monitor of ground vibration from trains."""
