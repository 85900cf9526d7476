"""Signing a browser in with a token, so that its links, downloads and event streams need no header."""

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field

from groundwatch.api.access.guards import cookie_name, holder_of, reads_freely, same_origin, unauthorized
from groundwatch.api.access.tokens import PASS_LIFE_S, Holder, Role, new_pass
from groundwatch.api.context import Hub
from groundwatch.core.times import SECOND_NS

router = APIRouter(prefix="/api/v1/session", tags=["session"])


class SignIn(BaseModel):
    token: str = Field(max_length=1000)


class Session(BaseModel):
    """The caller's role, and what it allows."""

    role: Role | None
    may_read: bool
    may_operate: bool
    name: str | None = Field(default=None, description="The token's. Left out unless it has one.")


def _session(request: Request, holder: Holder | None) -> Session:
    role = holder.role if holder else None
    told = Session(role=role, may_read=bool(role) or reads_freely(request), may_operate=role == "operator")
    if holder and holder.is_named:
        told.name = holder.name
    return told


@router.get("", response_model_exclude_unset=True)
async def session(request: Request) -> Session:
    """What the caller may do."""
    return _session(request, holder_of(request))


@router.post("", response_model_exclude_unset=True, dependencies=[Depends(same_origin)])
async def sign_in(form: SignIn, request: Request, response: Response, hub: Hub) -> Session:
    """Sets a cookie that stands for the token for 30 days."""
    token = form.token.strip()
    if not (holder := hub.access.holder_of_token(token)):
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
    return _session(request, holder)


@router.delete("", response_model_exclude_unset=True, dependencies=[Depends(same_origin)])
async def sign_out(request: Request, response: Response) -> Session:
    response.delete_cookie(cookie_name(request))
    return _session(request, None)
