"""The guards that routes depend on: `reader`, `operator` and `same_origin`."""

from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from groundwatch.api.access.tokens import Holder
from groundwatch.api.context import Hub, context_of
from groundwatch.core.hosts import is_local
from groundwatch.core.times import SECOND_NS

Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
"""Also tells OpenAPI that a route takes a token."""

_HOW = "send the header `Authorization: Bearer TOKEN`, or sign in on the dashboard"


def unauthorized(cause: str) -> HTTPException:
    return HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})


def _host_and_port(request: Request) -> tuple[str, int | None]:
    try:
        parts = urlsplit(f"//{request.headers.get('host', '')}")
        return parts.hostname or "", parts.port
    except ValueError:
        return "", None


def cookie_name(request: Request) -> str:
    """The sign-in cookie's name for this hub.

    Browsers share cookies between a host's ports, and one computer may run several hubs.
    """
    return f"groundwatch-{_host_and_port(request)[1] or 0}"


def holder_of(request: Request) -> Holder | None:
    """Whom the request's token, or else its sign-in cookie, stands for."""
    hub = context_of(request)
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return hub.access.holder_of_token(token.strip())
    return hub.access.holder_of_pass(
        request.cookies.get(cookie_name(request), ""), hub.clock_ns() // SECOND_NS
    )


def reads_freely(request: Request) -> bool:
    reading = context_of(request).access.reading
    # A page elsewhere can point its own name at 127.0.0.1 (DNS rebinding), but the Host header shows it.
    return reading == "open" or (reading == "local" and is_local(_host_and_port(request)[0]))


def may_read(request: Request) -> bool:
    return reads_freely(request) or holder_of(request) is not None


async def reader(request: Request, hub: Hub, _bearer: Bearer) -> None:
    if may_read(request):
        return
    if hub.access.reading == "local":
        raise unauthorized("without a token, this hub answers only to localhost or a loopback address")
    raise unauthorized(f"reading needs a valid token: {_HOW}")


async def same_origin(request: Request, hub: Hub) -> None:
    """Refuses cross-site requests (CSRF), by their Sec-Fetch-Site or Origin. Only browsers send those."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin", "").lower()
    if site:
        ours = site in ("same-origin", "none")
    else:
        host = request.headers.get("host", "").lower()
        ours = origin in ("", f"http://{host}", f"https://{host}", hub.access.public_origin)
    if not ours:
        raise HTTPException(403, "this request came from another site's page")


async def operator(request: Request, hub: Hub, bearer: Bearer) -> Holder:
    holder = holder_of(request)
    if holder is None and not hub.access.operator_tokens:
        raise unauthorized("this needs an operator token, and the hub has none: set [http] operator_tokens")
    if holder is None:
        raise unauthorized(f"this needs an operator token: {_HOW}")
    if holder.role != "operator":
        raise HTTPException(403, "this needs an operator token, and yours is a reader's")
    if not bearer and request.method not in ("GET", "HEAD"):
        await same_origin(request, hub)
    return holder


Operator = Annotated[Holder, Depends(operator)]
"""A route's parameter of this type guards it, and says who is asking."""
