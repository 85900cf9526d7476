"""The pages that links in mails lead to. Mail scanners follow links, so only a POST changes anything."""

from collections.abc import Sequence

from fastapi import APIRouter
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from groundwatch.alerts.phrases import interest_rows
from groundwatch.alerts.subscriptions import end_subscription, to_confirm
from groundwatch.api.context import Context, Hub
from groundwatch.api.routes.mail.hub_mail import locality, mail_settings
from groundwatch.storage.mail.subscriptions import Subscription, mark_confirmed, subscriptions

router = APIRouter(prefix="/mail", include_in_schema=False)

_PAGE = Environment(
    loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
).get_template("page.html")
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Robots-Tag": "noindex",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
}


def _page(hub: Context, step: str, found: Sequence[Subscription] = (), status: int = 200) -> HTMLResponse:
    html = _PAGE.render(
        step=step,
        first=found[0] if found else None,
        interests=[interest_rows(each.interest, locality(hub)) for each in found],
        is_operator=bool(found and hub.mail and found[0].address in hub.mail.operators),
    )
    return HTMLResponse(html, status, _HEADERS)


@router.get("/confirm/{token}")
def ask_to_confirm(hub: Hub, token: str) -> HTMLResponse:
    with hub.database.reading() as connection:
        found = to_confirm(connection, token, hub.clock_ns())
    if not found:
        return _page(hub, "expired", status=404)
    return _page(hub, "confirm" if found.confirmed_ns is None else "confirmed", [found])


@router.post("/confirm/{token}")
def confirm(hub: Hub, token: str) -> HTMLResponse:
    with hub.database.reading() as connection:
        found = to_confirm(connection, token, hub.clock_ns())
    if not found:
        return _page(hub, "expired", status=404)
    with hub.database.transaction() as connection:
        mark_confirmed(connection, found.id, hub.clock_ns())
    return _page(hub, "confirmed", [found])


@router.get("/unsubscribe/{token}")
def ask_to_unsubscribe(hub: Hub, token: str) -> HTMLResponse:
    with hub.database.reading() as connection:
        found = subscriptions(connection, unsubscribe_token=token)
    confirmed = [each for each in found if each.confirmed_ns is not None]
    return _page(hub, "unsubscribe" if confirmed else "not_subscribed", confirmed)


@router.post("/unsubscribe/{token}")
def unsubscribe(hub: Hub, token: str) -> HTMLResponse:
    """Unsubscribes an address.

    It also takes a mail provider's one-click POST (RFC 8058): no cookie is needed, and nothing redirects.
    """
    with hub.database.reading() as connection:
        found = subscriptions(connection, unsubscribe_token=token)
    if not found:
        return _page(hub, "not_subscribed")
    with hub.database.transaction() as connection:
        for each in found:
            end_subscription(connection, each.id, mail_settings(hub), hub.clock_ns())
    return _page(hub, "unsubscribed", found)
