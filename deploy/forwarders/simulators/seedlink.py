"""Forwards `python -m simulators.seedlink` to `groundwatch simulate seedlink`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("groundwatch.simulators.seedlink", run_name="__main__")
