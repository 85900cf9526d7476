"""The hub's HTTP application: which routes it has, and who may use them."""

from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from starlette.datastructures import MutableHeaders
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from groundwatch.api import pages, reference
from groundwatch.api.access import session
from groundwatch.api.access.guards import may_read, reader
from groundwatch.api.context import Context
from groundwatch.api.replies.refusals import REFUSALS, handle_refusals
from groundwatch.api.replies.stalls import without_stalls
from groundwatch.api.routes import (
    anomalies,
    approaches,
    campus,
    coincidence,
    events,
    examples,
    fleet,
    health,
    levels,
    mail,
    notes,
    planning,
    predictions,
    reports,
    runs,
    settings,
    site,
    trends,
    waveforms,
)

LARGEST_BODY_BYTES = 2 * 2**20

_DESCRIPTION = """Ground vibration from trains.

Times are ISO 8601, and one with no zone is the site's. Levels are in VdB re 1 µin/s, in the order of
`bands_hz`; a band with no value is `null`. Changing anything needs an operator token."""

_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
    "Referrer-Policy": "same-origin",
}


def _with_headers(app: ASGIApp) -> ASGIApp:
    async def wrapped(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        await app(scope, receive, send_with_headers)

    return wrapped


def _without_blank_parameters(app: ASGIApp) -> ASGIApp:
    """Drops empty query parameters.

    A form sends its empty fields as `kind=`, which means the same as leaving them out.
    """

    async def wrapped(scope: Scope, receive: Receive, send: Send) -> None:
        if query := scope.get("query_string"):
            scope["query_string"] = b"&".join(each for each in query.split(b"&") if each.partition(b"=")[2])
        await app(scope, receive, send)

    return wrapped


def create_app(context: Context) -> FastAPI:
    app = FastAPI(
        title="groundwatch",
        version=version("groundwatch"),
        description=_DESCRIPTION,
        responses=REFUSALS,
        docs_url=None,
        redoc_url=None,
    )
    app.state.context = context
    handle_refusals(app)
    app.add_middleware(RequestBodyLimitMiddleware, max_body_size=LARGEST_BODY_BYTES)
    app.add_middleware(GZipMiddleware, minimum_size=4096, compresslevel=1)
    app.add_middleware(_without_blank_parameters)
    app.add_middleware(_with_headers)
    app.add_middleware(without_stalls)

    for router in (
        coincidence.router,
        anomalies.router,
        planning.router,
        site.router,
        settings.router,
        campus.router,
        events.router,
        levels.router,
        waveforms.router,
        runs.router,
        approaches.router(context),
        fleet.router,
        trends.router,
        reports.router,
        predictions.router(context.site),
    ):
        app.include_router(router, dependencies=[Depends(reader)])
    # These guard their own routes, since some need no token.
    for router in (
        health.router(context.health, may_read),
        mail.router,
        notes.router,
        examples.router,
        session.router,
    ):
        app.include_router(router)
    reference.mount(app)
    pages.mount(app)
    return app
