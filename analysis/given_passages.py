"""Times of closest approach that the user gave, in place of detection."""

from bisect import bisect_left
from collections.abc import Iterable


class GivenPassages:
    def __init__(self, times_ns: Iterable[int]) -> None:
        self._times_ns = sorted(set(times_ns))
        self._taken = 0

    def between(self, start_ns: int, end_ns: int) -> list[int]:
        return self._times_ns[bisect_left(self._times_ns, start_ns) : bisect_left(self._times_ns, end_ns)]

    def take_before(self, time_ns: float) -> list[int]:
        """Those before a time that haven't been taken yet."""
        start, self._taken = self._taken, max(bisect_left(self._times_ns, time_ns), self._taken)
        return self._times_ns[start : self._taken]
