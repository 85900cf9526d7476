"""The hub's HTTP server, in a thread of its own so that a slow page never holds the samples up."""

import asyncio
import os
import socket
from concurrent.futures import ThreadPoolExecutor

import uvicorn
from fastapi import FastAPI

from groundwatch.core.errors import InputError


def take_port(host: str, port: int, purpose: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise InputError(
            f"can't {purpose} on port {port} of {host}: {cause}. Choose another port or host"
        ) from None
    # Connections inherit this. Without it, each reply on a kept-alive one waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def serve_http(app: FastAPI, listener: socket.socket, proxies: list[str] | None = None) -> None:
    """Serves the app until cancelled.

    `proxies` may name a request's client in X-Forwarded-For. By default, those on loopback may.
    """
    # With no log_config, uvicorn's messages go through the daemon's own log, which blanks secrets.
    server = uvicorn.Server(
        uvicorn.Config(
            app,
            # On Windows' default loop, one aborted connection closes the listener for good.
            loop="asyncio:SelectorEventLoop",
            forwarded_allow_ips=proxies,
            log_config=None,
            log_level="warning",
            access_log=False,
            lifespan="off",
            timeout_graceful_shutdown=2,
        )
    )
    # Outside the main thread, uvicorn leaves the signals to the daemon.
    with ThreadPoolExecutor(1, "http") as thread:
        try:
            await asyncio.get_running_loop().run_in_executor(thread, server.run, [listener])
        finally:
            server.should_exit = True
