"""The compact form in which an event's JSON is stored. It comes back byte for byte.

Start with `frame`, which lays the bytes out. `spectra` codes the band levels, with `decimals` and `rice`.
Stored events depend on the tables and constants here, and on the dictionary: a change needs a new format
number in `frame`, with this one still readable.
"""
