"""What the mail routes need to know about the hub."""

from fastapi import HTTPException

from groundwatch.alerts.settings import Locality, MailSettings
from groundwatch.api.context import Context


def mail_settings(hub: Context) -> MailSettings:
    if hub.mail is None:
        raise HTTPException(409, "this hub sends no mail: its configuration has no [mail] section")
    return hub.mail


def locality(hub: Context) -> Locality:
    return Locality({each.id: each.name for each in hub.site.buildings.values()}, hub.zone)
