"""`groundwatch devices`: list sound cards and USB inputs."""

import argparse
import json
import sys
from dataclasses import asdict

from groundwatch.acquisition.live.portaudio import InputDevice, input_devices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    devices = input_devices()
    if arguments.json:
        listed = [{key: value for key, value in asdict(each).items() if key != "index"} for each in devices]
        print(json.dumps({"devices": listed}, indent=2))
    elif devices:
        _print_table(devices)
    else:
        print(
            "No input was found. Check the cable, that no station is using it, and on Linux that you are in "
            "the group `audio`.",
            file=sys.stderr,
        )
    return 0


def _print_table(devices: list[InputDevice]) -> None:
    print("Inputs  Default rate  Name, host API")
    for device in devices:
        print(f"{device.inputs:6}  {device.default_rate_hz:9} Hz  {device.full_name}")
    print(
        '\nIn a [[station.sources]] table with type = "soundcard", set device to enough words of a name to '
        "tell it from the others.\nLeave out a part like (hw:1,0): it can change with each plugging in.",
        file=sys.stderr,
    )
