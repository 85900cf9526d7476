"""Routes for what-if predictions."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel

from groundwatch.core.errors import AnalysisError
from groundwatch.predict.campus import SIGMA_DB, CampusAssessment, Scenario, assess_campus
from groundwatch.predict.room_noise import ROOM_LIMITS_DBA, basement_response_db
from groundwatch.predict.site import Site

MOST_BUILDINGS = 1000


class BuildingChoice(BaseModel):
    id: str
    name: str
    track: str
    max_speed_mph: float | None
    has_lsr: bool


class TrackChoice(BaseModel):
    id: str
    speeds_mph: tuple[float, ...]


class PredictionChoices(BaseModel):
    source: str
    buildings: list[BuildingChoice]
    tracks: list[TrackChoice]
    room_limits_dba: dict[str, float]


def router(site: Site) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/predictions", tags=["predictions"])

    @routes.get("")
    def predictions(
        building: Annotated[
            list[str] | None, Query(max_length=MOST_BUILDINGS, description="Repeatable. Default: all.")
        ] = None,
        speed_mph: Annotated[
            float | None, Query(allow_inf_nan=False, description="Default: 30, or the nearest with an FDL.")
        ] = None,
        up_to_mph: Annotated[
            float | None,
            Query(allow_inf_nan=False, description="Give each band's highest level from speed_mph to this."),
        ] = None,
        trains: Annotated[int, Query(ge=1, le=2)] = 1,
        track: Annotated[str | None, Query(description="Default: each building's own form.")] = None,
        basement: Annotated[bool, Query(description="Add a typical basement's response.")] = False,
        room: Annotated[str, Query(description="Chooses the limit on ground-borne noise.")] = Scenario.room,
        sigma_db: Annotated[float, Query(ge=0.1, le=30)] = SIGMA_DB,
    ) -> CampusAssessment:
        """FDL + LSR + track adjustment at the site's buildings, term by term, against their thresholds."""
        speed_range_mph = None if speed_mph is None else (speed_mph, speed_mph)
        if up_to_mph is not None:
            speed_range_mph = (site.speed_range_mph[0] if speed_mph is None else speed_mph, up_to_mph)
        response_db = dict.fromkeys(site.buildings, basement_response_db()) if basement else {}
        scenario = Scenario(speed_range_mph, trains, track or None, response_db, room, sigma_db)
        try:
            return assess_campus(site, scenario, [each for each in building or () if each])
        except AnalysisError as error:
            raise RequestValidationError(
                [{"loc": ["query"], "msg": str(error), "type": "value_error"}]
            ) from None

    @routes.get("/choices")
    def choices() -> PredictionChoices:
        """The buildings, track forms, speeds and kinds of room that a prediction can be asked for."""
        return PredictionChoices(
            source=site.source,
            buildings=[
                BuildingChoice(
                    id=each.id,
                    name=each.name,
                    track=each.track,
                    max_speed_mph=each.max_speed_mph,
                    has_lsr=bool(each.lsr_db),
                )
                for each in site.buildings.values()
            ],
            tracks=[
                TrackChoice(id=track, speeds_mph=site.force_density.speeds_mph(track))
                for track in site.force_density.tracks
            ],
            room_limits_dba=ROOM_LIMITS_DBA,
        )

    return routes
