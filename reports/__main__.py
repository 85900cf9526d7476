"""The process that `make_in_subprocess` starts: an order comes in, and what it asks for goes out."""

import pickle
import sys

from groundwatch.core.errors import InputError
from groundwatch.reports.evidence.order import EvidenceOrder
from groundwatch.reports.evidence.report import make_evidence
from groundwatch.reports.monitoring.order import Order
from groundwatch.reports.monitoring.report import monitoring_report
from groundwatch.reports.process import Report


def _made(order: Order | EvidenceOrder) -> Report | bytes | InputError:
    if not isinstance(order, EvidenceOrder):
        return monitoring_report(order)
    try:
        return make_evidence(order)
    except InputError as refusal:
        return refusal


if __name__ == "__main__":
    pickle.dump(_made(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
