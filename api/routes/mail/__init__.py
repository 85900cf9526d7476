"""Routes for subscriptions, silences and the mail log, and the pages that links in mails lead to.

Start with `subscriptions`.
"""

from fastapi import APIRouter

from groundwatch.api.routes.mail import log, pages, silences, subscriptions

router = APIRouter()
"""Each route has its own guard, since the links in mails carry their own secret and take no token."""
for part in (subscriptions, silences, log, pages):
    router.include_router(part.router)
