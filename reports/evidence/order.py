"""Which event's evidence is wanted. All of it can be pickled, for another process to make."""

from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from groundwatch.analysis.display import Display
from groundwatch.monitor.evidence.gathering import evident_event
from groundwatch.monitor.monitored import Monitored
from groundwatch.reports.monitoring.order import Paper
from groundwatch.storage.database import Database
from groundwatch.storage.results.report_queries import database_path


@dataclass(frozen=True)
class EvidenceOrder:
    """A request for one event's evidence."""

    record: Path
    waveforms: Path
    monitored: Monitored
    event_id: str
    zone: ZoneInfo
    now_ns: int
    paper: Paper
    display: Display
    bundle: bool
    """Otherwise the PDF alone."""


def evidence_order(
    database: Database,
    waveforms: Path,
    monitored: Monitored,
    event_id: str,
    zone: ZoneInfo,
    now_ns: int,
    paper: Paper,
    display: Display,
    *,
    bundle: bool,
) -> EvidenceOrder:
    """Makes the request, and refuses at once an event that has no evidence."""
    with database.reading() as connection:
        evident_event(connection, event_id)
        record = database_path(connection)
    return EvidenceOrder(record, waveforms, monitored, event_id, zone, now_ns, paper, display, bundle)
