"""Forwards `python -m simulators.shake` to `groundwatch simulate shake`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("groundwatch.simulators.shake", run_name="__main__")
