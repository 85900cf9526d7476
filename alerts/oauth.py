"""Getting the OAuth 2 access token that stands in for a mail password (RFC 6749, sections 4.4 and 6)."""

import asyncio
import re
import ssl
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import httpx

from groundwatch.alerts.settings import OAuthClient
from groundwatch.core.hosts import is_local

_TIMEOUT_S = 20
_ADVICE = {
    "invalid_client": "Check client_id and client_secret in [mail.oauth]: a secret expires",
    "invalid_grant": "Get a new refresh_token for [mail.oauth]: this one has expired or was withdrawn",
    "invalid_scope": "Check scope in [mail.oauth]",
    "unauthorized_client": "Check client_id, and the tenant in token_url, in [mail.oauth]",
}


@dataclass
class TokenError(Exception):
    """The token service couldn't be reached, or gave no token."""

    sentence: str
    """It holds none of the service's own words, which may repeat a secret."""
    lasting: bool
    """The same request would be refused again."""


async def access_token(client: OAuthClient) -> str:
    """Fetches a new access token. Mail is rare enough that caching one for its hour would save little."""
    form = {"grant_type": "client_credentials", "client_id": client.id, "client_secret": client.secret}
    if client.refresh_token:
        form |= {"grant_type": "refresh_token", "refresh_token": client.refresh_token}
    if client.scope:
        form["scope"] = client.scope
    host = urlsplit(client.token_url).hostname or ""
    name = f"The token service at {host}"
    try:
        authorities = await asyncio.to_thread(ssl.create_default_context)
        # A proxy can't reach this computer's loopback, and shouldn't see the secret for nothing.
        async with httpx.AsyncClient(
            verify=authorities, timeout=_TIMEOUT_S, trust_env=not is_local(host)
        ) as http:
            reply = await http.post(client.token_url, data=form)
    except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError, ImportError) as error:
        cause = str(error) if isinstance(error, httpx.ConnectError) else type(error).__name__
        raise TokenError(
            f"{name} can't be reached ({cause}). Check token_url in [mail.oauth], and the network.", False
        ) from None
    document = _document(reply)
    token = document.get("access_token")
    if reply.status_code == 200 and isinstance(token, str) and re.fullmatch(r"[!-~]+", token):
        return token
    raise _refusal(name, reply.status_code, document)


def _document(reply: httpx.Response) -> dict[str, Any]:
    try:
        document = reply.json()
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}


def _refusal(name: str, status: int, document: dict[str, Any]) -> TokenError:
    error = str(document.get("error"))
    codes = [str(status), *([error] if error in _ADVICE else [])]
    # Microsoft's own number for the cause, by which its help is searched.
    codes += re.findall(r"\bAADSTS\d{1,10}\b", str(document.get("error_description")))[:1]
    passing = status == 429 or status >= 500
    advice = "It will be asked again" if passing else _ADVICE.get(error, "Check the keys of [mail.oauth]")
    return TokenError(f"{name} gave no token ({', '.join(codes)}). {advice}.", not passing)
