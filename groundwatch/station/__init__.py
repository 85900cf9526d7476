"""The station daemon, put together from the configuration.

Start with `wiring`.
"""
