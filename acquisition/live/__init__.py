"""Sources that read real sensors."""
