"""The hub's HTTP application."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from zoneinfo import ZoneInfo

from fastapi import FastAPI, Request
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from acquisition.errors import InputError
from analysis.setup import ChannelSetup
from api.events import event_routes
from api.levels import level_routes
from storage.database import Database


def create_app(
    database: Database, setups: Sequence[ChannelSetup], building_names: Mapping[str, str], zone: ZoneInfo
) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(title="groundwatch", docs_url=None, redoc_url=None)
    app.include_router(event_routes(database))
    app.include_router(level_routes(database, setups, building_names, zone))

    @app.exception_handler(InputError)
    def refuse(_request: Request, error: InputError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 422)

    @app.get("/plotly.min.js", include_in_schema=False)
    def plotly() -> FileResponse:
        return FileResponse(str(files("plotly") / "package_data" / "plotly.min.js"))

    app.mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True))
    return app
