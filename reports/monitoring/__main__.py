"""The process that `make_in_subprocess` starts: an order comes in, and the report goes out."""

import pickle
import sys

from groundwatch.reports.monitoring.report import monitoring_report

if __name__ == "__main__":
    pickle.dump(monitoring_report(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
