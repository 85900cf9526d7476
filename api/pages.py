"""The dashboard: one HTML shell at every page's path, and the files that it loads."""

import mimetypes
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse, HTMLResponse, Response
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

PAGES = (
    "/",
    "/anomalies",
    "/ask",
    "/buildings/{id}",
    "/channels/{id}",
    "/changes",
    "/compare",
    "/events",
    "/events/{id}",
    "/fleet",
    "/health",
    "/mail",
    "/plan",
    "/reports",
    "/runs",
    "/runs/{id}",
    "/settings",
    "/sign-in",
    "/silences",
    "/subscribe",
    "/trends",
    "/what-if",
)

_STATIC = Path(__file__).parent / "static"
_PACKAGED = {
    "plotly.min.js": ("plotly", "package_data/plotly.min.js", "text/javascript"),
    "inter.ttf": ("fontpkg_inter", "files/Inter[opsz,wght].ttf", "font/ttf"),
}
# Plotly writes style elements, and draws a heat map as a data: image.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'"
)


class _Revalidated(StaticFiles):
    """Static files that a browser must revalidate, or it would mix old and new modules after an upgrade."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"
        return response


def _shell(path: str) -> Callable[[], Response]:
    # Relative addresses let a proxy serve the hub under a path of its own.
    root = "../" * (path.count("/") - 1) or "./"
    html = (_STATIC / "index.html").read_text(encoding="utf-8").replace("{root}", root)
    return lambda: HTMLResponse(
        html, headers={"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache"}
    )


def _packaged(package: str, path: str, media_type: str) -> Callable[[], Response]:
    return lambda: FileResponse(
        str(files(package) / path), headers={"Cache-Control": "max-age=86400"}, media_type=media_type
    )


def mount(app: FastAPI) -> None:
    """Adds the dashboard to the app. Its pages hold no data, so they need no token."""
    # The registry of a Windows PC may call these text/plain, which a browser refuses.
    for media_type, suffix in (("text/javascript", ".js"), ("text/css", ".css"), ("image/svg+xml", ".svg")):
        mimetypes.add_type(media_type, suffix)
    for path in PAGES:
        app.add_api_route(path, _shell(path), include_in_schema=False)
    for name, source in _PACKAGED.items():
        app.add_api_route(f"/static/{name}", _packaged(*source), include_in_schema=False)
    app.mount("/static", _Revalidated(directory=_STATIC))
