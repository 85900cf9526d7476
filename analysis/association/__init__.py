"""The train search: what the channels' one-second levels tell together.

Each post's `support` is added along the `motions` of a section, which gives `sightings`. `joining` chains
those into journeys, and `found_trains` makes runs of them. `learning` measures what chance scores. Start with
`sightings`.
"""
