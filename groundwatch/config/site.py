"""[site]: where the buildings, thresholds and predictions come from."""

from datetime import datetime

from groundwatch.config.section import ConfigPath, ConfigSection
from groundwatch.inputs.site import load_site
from groundwatch.predict.site import Site


class SiteConfig(ConfigSection):
    """With no key at all, the site is the bundled UW campus."""

    folder: ConfigPath | None = None
    buildings: ConfigPath | None = None
    thresholds: ConfigPath | None = None
    lsr: ConfigPath | None = None
    fdl: ConfigPath | None = None
    adjustments: ConfigPath | None = None
    stops: ConfigPath | None = None
    speed_limits: ConfigPath | None = None
    limits_since: datetime | None = None
    """For every channel that gives no date of its own."""

    def load(self) -> Site:
        return load_site(self.folder, self.model_dump(exclude={"folder", "limits_since"}))
