"""Sends a test mail to each operator directly, without the outbox."""

from groundwatch.alerts.message import Letter, sealed
from groundwatch.alerts.settings import MailSettings
from groundwatch.alerts.smtp import SendError, session


async def send_test_mail(settings: MailSettings, now_ns: int) -> dict[str, str | None]:
    """By operator: None where the server took the mail, or else what to fix."""
    subject = "Test mail from groundwatch"
    text = "The hub can send mail to this address. Exceedances and notices of faults will come the same way."
    entry = {
        "subject": subject,
        "moment": None,
        "text": text,
        "of_health": False,
        "url": f"{settings.base_url}/",
    }
    letter = Letter(subject, "notices", {"notices": [entry]})
    problems: dict[str, str | None] = {}
    try:
        async with session(settings.server) as server:
            for operator in settings.operators:
                try:
                    mail = sealed(letter, settings, operator, now_ns)
                    await server.send(settings.sender, operator, mail.message)
                    problems[operator] = None
                except SendError as error:
                    problems[operator] = error.sentence
    except SendError as error:
        return dict.fromkeys(settings.operators, error.sentence)
    return problems
