"""Tests, mirroring the packages. This file keeps an installed package named `tests` from hiding them."""
