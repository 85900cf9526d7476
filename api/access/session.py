"""Signing a browser in with a token, so that its links, downloads and event streams need no header."""

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field

from groundwatch.api.access.guards import cookie_name, reads_freely, role_of, same_origin, unauthorized
from groundwatch.api.access.tokens import PASS_LIFE_S, Role, new_pass
from groundwatch.api.context import Hub
from groundwatch.core.times import SECOND_NS

router = APIRouter(prefix="/api/v1/session", tags=["session"])


class SignIn(BaseModel):
    token: str = Field(max_length=1000)


class Session(BaseModel):
    role: Role | None
    may_read: bool
    may_operate: bool


def _session(request: Request, role: Role | None) -> Session:
    return Session(role=role, may_read=bool(role) or reads_freely(request), may_operate=role == "operator")


@router.get("")
async def session(request: Request) -> Session:
    """What the caller may do."""
    return _session(request, role_of(request))


@router.post("", dependencies=[Depends(same_origin)])
async def sign_in(form: SignIn, request: Request, response: Response, hub: Hub) -> Session:
    """Sets a cookie that stands for the token for 30 days."""
    token = form.token.strip()
    if not (role := hub.access.role_of_token(token)):
        raise unauthorized("that is not one of this hub's tokens")
    response.set_cookie(
        cookie_name(request),
        new_pass(token, hub.clock_ns() // SECOND_NS),
        max_age=PASS_LIFE_S,
        httponly=True,
        # Lax and not strict, so that a link in a mail opens signed in.
        samesite="lax",
        secure=request.headers.get("origin", request.url.scheme).startswith("https"),
    )
    return _session(request, role)


@router.delete("", dependencies=[Depends(same_origin)])
async def sign_out(request: Request, response: Response) -> Session:
    response.delete_cookie(cookie_name(request))
    return _session(request, None)
