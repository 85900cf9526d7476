"""Researchers subscribe themselves. Operators can list and end subscriptions."""

import math
import re
import sqlite3
from collections.abc import Sequence
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import BaseModel, ConfigDict, Field

from groundwatch.alerts.matching import own_limit
from groundwatch.alerts.phrases import criterion_name, interest_rows
from groundwatch.alerts.settings import ADDRESS_ADVICE, ADDRESS_PATTERN
from groundwatch.alerts.subscriptions import (
    DomainNotAllowedError,
    LimitError,
    end_subscription,
    request_subscription,
)
from groundwatch.analysis.bands import WIDEST_RANGE_HZ, band_number, nominal_hz
from groundwatch.analysis.criteria import STANDARD_CRITERIA, Criterion
from groundwatch.api.access.guards import operator, reader, same_origin
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.views import Time, View
from groundwatch.api.routes.mail.hub_mail import locality, mail_settings
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import listed
from groundwatch.monitor.own_limits import MOST_WATCHES, watches
from groundwatch.storage.mail.subscriptions import Interest, subscriptions

router = APIRouter(prefix="/api/v1/subscriptions", tags=["mail"])

Frequency = Annotated[float, Field(ge=WIDEST_RANGE_HZ[0], le=WIDEST_RANGE_HZ[1])]
Hour = Annotated[int, Field(ge=0, le=24)]


class SubscriptionRequest(BaseModel):
    """An address, and which exceedances to mail to it."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, str_strip_whitespace=True, use_attribute_docstrings=True
    )

    address: str = Field(max_length=254, examples=["researcher@example.edu"])
    buildings: list[Annotated[str, Field(max_length=100)]] = Field(default=[], max_length=200)
    """Ids. None means every building."""
    low_hz: Frequency | None = None
    high_hz: Frequency | None = None
    """Each stands for the third-octave band that holds it."""
    criterion: str | None = Field(default=None, max_length=100)
    """One that the hub judges these buildings by. None means any."""
    hours: tuple[Hour, Hour] | None = None
    """From and until, in the site's time. [22, 6] is the night."""
    limit: str | None = Field(default=None, max_length=500)
    """In place of `criterion`, your own on all vibration: `vc-e`, `vdb:42`, `vdb:8:40,63:35` or `um/s:3`."""
    min_excess_db: Annotated[float, Field(ge=0, le=100)] | None = None
    """Only what is over the limit by more than this."""


class Requested(View):
    detail: str


class CriterionOption(View):
    id: str
    name: str


class BuildingOption(View):
    id: str
    name: str
    criteria: list[CriterionOption]


class SubscriptionOptions(View):
    open: bool
    """False where the hub sends no mail, or allows no domain."""
    allowed_domains: tuple[str, ...]
    buildings: list[BuildingOption]
    """Those that have a sensor."""
    bands_hz: list[float]
    """Those that have a limit, or are measured."""
    limits: list[CriterionOption]
    """The standard ones on all vibration, which anyone can take as their own."""
    timezone: str
    digest_s: float | None
    worse_db: float | None


class SubscriptionView(View):
    id: int
    address: str
    state: Literal["confirmed", "pending"]
    asked_ns: Time
    confirmed_ns: Time | None
    buildings: tuple[str, ...]
    low_hz: float | None
    high_hz: float | None
    criterion: str | None
    hours: tuple[int, int] | None
    limit: str | None
    min_excess_db: float | None
    summary: str


class Subscriptions(View):
    subscriptions: list[SubscriptionView]


def _judged(hub: Context) -> dict[str, list[Criterion]]:
    """The criteria that each building's channels are judged by."""
    judged: dict[str, list[Criterion]] = {}
    for setup in hub.setups:
        if setup.building:
            found = (each for each in setup.criteria if setup.vertical or not each.vertical_only)
            judged.setdefault(setup.building, []).extend(found)
    return judged


@router.get("/options", dependencies=[Depends(reader)])
def subscription_options(hub: Hub) -> SubscriptionOptions:
    """What can be subscribed to, and by whom."""
    judged, mail, names = _judged(hub), hub.mail, locality(hub)
    buildings = [
        BuildingOption(
            id=building,
            name=names.name(building),
            criteria=[
                CriterionOption(id=each, name=criterion_name(each))
                for each in dict.fromkeys(criterion.id for criterion in criteria)
            ],
        )
        for building, criteria in judged.items()
    ]
    return SubscriptionOptions(
        open=bool(mail and mail.allowed_domains),
        allowed_domains=mail.allowed_domains if mail else (),
        buildings=buildings,
        bands_hz=sorted(
            {band for criteria in judged.values() for each in criteria for band in each.limit_vdb}
            | {band for each in hub.setups if each.building for band in each.bands_hz(math.inf)}
        ),
        limits=[CriterionOption.of(each) for each in STANDARD_CRITERIA.values() if each.limits_all_vibration],
        timezone=str(hub.zone),
        digest_s=mail.pace.digest_s if mail else None,
        worse_db=mail.pace.worse_db if mail else None,
    )


@router.post("", status_code=202, dependencies=[Depends(reader), Depends(same_origin)])
def subscribe(hub: Hub, asked: SubscriptionRequest, request: Request) -> Requested:
    """Mails a link to the address. No alert goes there until the link is used."""
    settings = mail_settings(hub)
    if not re.fullmatch(ADDRESS_PATTERN, asked.address):
        raise InputError(f"address: {ADDRESS_ADVICE}")
    interest = _interest(asked, hub)
    client = request.client.host if request.client else ""
    try:
        with hub.database.transaction() as connection:
            _check_room(connection, interest, hub)
            request_subscription(
                connection, asked.address, interest, client, settings, locality(hub), hub.clock_ns()
            )
    except DomainNotAllowedError as error:
        raise InputError(f"address: {error}") from None
    except LimitError as error:
        raise HTTPException(429, error.cause, {"Retry-After": str(error.retry_after_s)}) from None
    return Requested(detail=f"A mail is on its way to {asked.address}. Open its link to confirm.")


def _interest(asked: SubscriptionRequest, hub: Context) -> Interest:
    """The request as an `Interest`.

    One that could never match is refused, since the lack of mail would pass for a quiet floor.
    """
    judged = _judged(hub)
    buildings = tuple(sorted({building.lower() for building in asked.buildings}))
    for building in buildings:
        if building not in judged:
            known = ", ".join(judged) or "none"
            raise InputError(f"buildings: no sensor is judged in {building!r}; there are {known}")
    low_hz, high_hz = (nominal_hz(band_number(hz)) if hz else None for hz in (asked.low_hz, asked.high_hz))
    if low_hz and high_hz and low_hz > high_hz:
        raise InputError("low_hz must not be above high_hz")
    criterion, limit = ((each or "").lower() or None for each in (asked.criterion, asked.limit))
    interest = Interest(
        buildings, low_hz, high_hz, criterion, _hours(asked), asked.min_excess_db or None, limit
    )
    if limit:
        _check_own_limit(interest, hub)
        return interest
    for building in buildings:
        _check_limits(interest, judged[building], locality(hub).name(building))
    _check_limits(interest, [each for criteria in judged.values() for each in criteria], "this site")
    return interest


def _check_own_limit(interest: Interest, hub: Context) -> None:
    if interest.criterion:
        raise InputError("give either a criterion of the hub's or your own limit, not both")
    if not (own := own_limit(interest)) or not own.limits_all_vibration:
        raise InputError("limit: it must be one on all vibration, such as vc-d, nist-a, vdb:42 or um/s:3")
    measuring = {each.building for each in hub.setups if own.limit_vdb.keys() & each.bands_hz(math.inf)} - {
        None
    }
    lacking = [locality(hub).name(each) for each in interest.buildings if each not in measuring]
    if lacking or not measuring:
        raise InputError(
            f"limit: {listed(lacking) or 'this site'} measures none of its bands from low_hz to high_hz"
        )


def _check_room(connection: sqlite3.Connection, interest: Interest, hub: Context) -> None:
    everyone = [interest, *(each.interest for each in subscriptions(connection))]
    if interest.limit and sum(len(each.criteria) for each in watches(everyone, hub.setups)) > MOST_WATCHES:
        raise InputError(
            f"the hub watches at most {MOST_WATCHES} own limits, each sensor counted: name fewer buildings"
        )


def _hours(asked: SubscriptionRequest) -> tuple[int, int] | None:
    if asked.hours is None or asked.hours == (0, 24):
        return None
    if asked.hours[0] % 24 == asked.hours[1] % 24:
        raise InputError("hours: from and until are the same; leave hours out for all day")
    return asked.hours[0] % 24, asked.hours[1]


def _check_limits(interest: Interest, criteria: Sequence[Criterion], place: str) -> None:
    chosen = [each for each in criteria if interest.criterion in (None, each.id)]
    if not chosen:
        known = ", ".join(dict.fromkeys(each.id for each in criteria)) or "none"
        raise InputError(f"criterion: those that judge {place} are {known}. Give any other as your own limit")
    low_hz, high_hz = interest.low_hz or 0, interest.high_hz or math.inf
    limited = any(low_hz <= band_hz <= high_hz for each in chosen for band_hz in each.limit_vdb)
    if (interest.low_hz or interest.high_hz) and not limited:
        raise InputError(f"{place} has no such limit in these bands: widen low_hz and high_hz")


@router.get("", dependencies=[Depends(operator)])
def list_subscriptions(hub: Hub) -> Subscriptions:
    with hub.database.reading() as connection:
        found = subscriptions(connection)
    names = locality(hub)
    return Subscriptions(
        subscriptions=[
            SubscriptionView.of(
                each,
                **vars(each.interest),
                state="pending" if each.confirmed_ns is None else "confirmed",
                summary="; ".join(
                    f"{label}: {value}" for label, value in interest_rows(each.interest, names)
                ),
            )
            for each in found
        ]
    )


@router.delete("/{subscription_id}", status_code=204, dependencies=[Depends(operator)])
def remove_subscription(hub: Hub, subscription_id: int) -> None:
    settings = mail_settings(hub)
    with hub.database.transaction() as connection:
        if not end_subscription(connection, subscription_id, settings, hub.clock_ns()):
            raise HTTPException(404, "no such subscription")
