"""One event's evidence: gathered from the record, packed as a bundle, and recomputed from it anywhere.

Start with `contents`, then `bundle`.
"""
