"""Tables as the reports print them."""

import csv
from pathlib import Path

FOLDER = Path(__file__).with_name("reports")


def printed_rows(name):
    return list(csv.DictReader((FOLDER / f"{name}.csv").read_text().splitlines()))
