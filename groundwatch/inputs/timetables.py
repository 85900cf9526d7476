"""Timetables, from a table or from the command line."""

import argparse
import re
from pathlib import Path

from groundwatch.core.errors import AnalysisError, InputError
from groundwatch.core.times import HOUR_S
from groundwatch.inputs.site_tables import first_column, read_rows
from groundwatch.predict.assessments.timetable import Service

_CLOCK = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)


def clock_hours(text: str) -> float:
    """Hours from midnight, for `19:30`, `7:30 PM` or `19`."""
    match = _CLOCK.fullmatch(" ".join(text.split()))
    if not match or (match[4] and not 1 <= int(match[1]) <= 12):
        raise AnalysisError(f"{text!r} is not a time of day such as 19:30 or 7:30 PM")
    hours = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    return hours + int(match[2] or 0) / 60 + int(match[3] or 0) / HOUR_S


def parse_service(text: str) -> Service:
    """An `argparse` type for START-END,HEADWAY_MIN,CARS."""
    try:
        period, headway_min, cars = text.split(",")
        start, end = period.split("-")
        return Service(clock_hours(start), clock_hours(end), float(headway_min), float(cars))
    except AnalysisError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a service such as 06:00-09:00,7.5,3") from None


def read_timetable(path: Path) -> list[Service]:
    table = read_rows(path)
    start, end = first_column(table, "start", "from"), first_column(table, "end", "to")
    interval = first_column(table, "headway_min", "headway_minutes", "trains_per_hour")
    table.require("cars")
    services = []
    for row in table.rows:
        if (value := row.number(interval)) <= 0:
            raise InputError(f"{row.where}: {interval} must be above 0; leave out a period with no trains")
        headway_min = 60 / value if interval == "trains_per_hour" else value
        try:
            times_h = clock_hours(row.text(start)), clock_hours(row.text(end))
            services.append(Service(*times_h, headway_min, row.number("cars")))
        except AnalysisError as error:
            raise InputError(f"{row.where}: {error}") from None
    return services
