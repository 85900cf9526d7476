"""Writing to InfluxDB through an outbox that outlasts outages, and reading levels back.

Start with `outbox`, then `delivery`.
"""
