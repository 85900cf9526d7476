"""The process that `make_apart` starts: an order comes in, and the report goes out."""

import os
import pickle
import sys
from contextlib import suppress

if __name__ == "__main__":
    # Before the imports, which are a good part of the work. Windows has set the priority already.
    with suppress(AttributeError, OSError):
        os.nice(5)
    from api.reports.monitoring import monitoring_report

    pickle.dump(monitoring_report(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
