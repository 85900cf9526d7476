"""Forwards `python -m simulators.hammer` to `groundwatch simulate hammer`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("groundwatch.simulators.hammer", run_name="__main__")
