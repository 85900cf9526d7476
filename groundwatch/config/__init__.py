"""The TOML configuration, one module for each section."""
