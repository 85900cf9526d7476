"""The [reports] section: the daily and monthly PDF reports."""

from pydantic import Field

from groundwatch.config.section import ConfigSection
from groundwatch.reports.monitoring.order import Paper


class ReportsConfig(ConfigSection):
    daily: bool = False
    monthly: bool = False
    hour: int = Field(default=6, ge=1, le=23)
    """The site's, on the day after the period. By then a late station's backlog has usually come in."""
    paper: Paper = "letter"
