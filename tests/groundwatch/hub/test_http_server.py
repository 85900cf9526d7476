import asyncio

import httpx
import pytest
from fastapi import FastAPI, Request
from pydantic import ValidationError

from groundwatch.config.http import HttpConfig
from groundwatch.hub.http_server import serve_http, take_port
from tests.support.tasks import in_background

pytestmark = pytest.mark.slow


async def seen_by_a_route(**keys):
    """Of a request that a proxy on loopback passes on, whose client wrote the first address itself."""
    app = FastAPI()

    @app.get("/")
    async def look(request: Request):
        return {"client": request.client.host, "loop": type(asyncio.get_running_loop()).__name__}

    with take_port("127.0.0.1", 0, "serve HTTP") as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        serving = serve_http(app, listener, HttpConfig(**keys).trusted_proxies())
        async with in_background(serving), httpx.AsyncClient(trust_env=False, timeout=60) as client:
            return (await client.get(url, headers={"X-Forwarded-For": "192.0.2.1, 198.51.100.7"})).json()


@pytest.mark.parametrize(
    ("keys", "client"),
    [
        ({}, "198.51.100.7"),
        ({"proxies": ["127.0.0.0/8"]}, "198.51.100.7"),
        ({"proxies": ["127.0.0.1", "198.51.100.7"]}, "192.0.2.1"),
        ({"proxies": ["203.0.113.5"]}, "127.0.0.1"),
        ({"proxies": []}, "127.0.0.1"),
    ],
)
async def test_only_a_listed_proxy_may_name_the_client(keys, client):
    assert (await seen_by_a_route(**keys))["client"] == client


def test_a_proxy_is_given_by_address():
    with pytest.raises(ValidationError, match="proxies"):
        HttpConfig(proxies=["proxy.example"])


async def test_the_server_takes_the_selector_loop_whatever_uvicorn_would_choose(monkeypatch):
    class ChosenByUvicorn(asyncio.SelectorEventLoop):
        pass

    monkeypatch.setattr("uvicorn.loops.auto.auto_loop_factory", lambda **_: ChosenByUvicorn)
    assert (await seen_by_a_route())["loop"] == asyncio.SelectorEventLoop.__name__
