"""A delivered mail as JSON."""


def contents_of(mail):
    return {
        "id": str(mail["Message-ID"]),
        "recipient": str(mail["X-RcptTo"]),
        "subject": str(mail["Subject"]),
        "text": mail.get_body(("plain",)).get_content(),
        "html": mail.get_body(("html",)).get_content(),
        "attachments": {
            each.get_filename(): each.get_payload(decode=True).decode() for each in mail.iter_attachments()
        },
    }
