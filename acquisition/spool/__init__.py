"""A station's blocks on disk, from the moment they are measured until the hub has them.

Start with `spool`.
"""

from groundwatch.acquisition.spool.spool import Parcel, Spool

__all__ = ["Parcel", "Spool"]
