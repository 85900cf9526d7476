"""From a template to the bytes of a mail."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, make_msgid
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

from groundwatch.alerts.settings import MailSettings
from groundwatch.analysis.display import SIMULATED
from groundwatch.core.times import SECOND_NS
from groundwatch.storage.mail.outbox import Mail

PICTURE_ID = "spectrum@groundwatch"

_LONGEST_SUBJECT = 200
# Raw headers stay on one line: folding would encode a long link, and may start a subject with a space.
_POLICY = SMTP.clone(refold_source="none")
_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=select_autoescape(["html"]),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Letter:
    """What a mail says."""

    subject: str
    template: str
    """The name of a .txt and an .html file in templates/."""
    values: Mapping[str, Any]
    picture_png: bytes | None = None
    attachment: tuple[str, str, bytes] | None = None
    unsubscribe_url: str | None = None


def one_line(text: str) -> str:
    """Text that is safe in a header: no line break, no control character, and nothing to decode into one."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split()).replace("=?", "= ?")


def sealed(letter: Letter, settings: MailSettings, recipient: str, now_ns: int) -> Mail:
    sender, simulated = settings.sender, settings.display.simulated
    subject = one_line(letter.subject)[:_LONGEST_SUBJECT]
    message_id = make_msgid(domain=sender.rpartition("@")[2])
    message = EmailMessage(_POLICY)
    if subject.isascii():
        message.set_raw("Subject", subject)
    else:
        message["Subject"] = subject
    message["From"] = f"groundwatch <{sender}>"
    message["To"] = recipient
    message["Date"] = format_datetime(datetime.fromtimestamp(now_ns // SECOND_NS, UTC))
    message.set_raw("Message-ID", message_id)
    message["Auto-Submitted"] = "auto-generated"
    message["X-Auto-Response-Suppress"] = "OOF, AutoReply"
    if letter.unsubscribe_url:
        message.set_raw("List-Unsubscribe", f"<{letter.unsubscribe_url}>")
        message["List-Unsubscribe-Post"] = "List-Unsubscribe=One-Click"

    values = {
        **letter.values,
        "subject": subject,
        "display": settings.display,
        "simulated": SIMULATED * simulated,
        "picture_id": PICTURE_ID if letter.picture_png else None,
        "unsubscribe_url": letter.unsubscribe_url,
    }
    text, html = (
        _TEMPLATES.get_template(f"{letter.template}.{end}").render(values) for end in ("txt", "html")
    )
    message.set_content(f"{SIMULATED}\n\n" * simulated + text, cte="quoted-printable")
    message.add_alternative(html, subtype="html", cte="quoted-printable")
    if letter.picture_png:
        _, html_part = message.iter_parts()
        assert isinstance(html_part, EmailMessage)
        html_part.add_related(
            letter.picture_png,
            "image",
            "png",
            cid=f"<{PICTURE_ID}>",
            filename="spectrum.png",
            disposition="inline",
        )
    if letter.attachment:
        name, mime_type, content = letter.attachment
        maintype, _, subtype = mime_type.partition("/")
        parameters = {"charset": "utf-8"} if maintype == "text" else {}
        message.add_attachment(content, maintype, subtype, filename=one_line(name), params=parameters)
    return Mail(recipient, subject, message_id, message.as_bytes())
