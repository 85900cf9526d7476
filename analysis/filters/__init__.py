"""From raw samples to ground velocity and its third-octave band energy.

Start with `band_filter`, which runs what `design` works out.
"""
