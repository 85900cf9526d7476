"""Sources that read real sensors: sound cards, Raspberry Shakes and SeedLink servers.

Each gives blocks as `acquisition.source` lays down. `shake` is the simplest to start with.
"""
