"""A permanent, real-time monitor of ground vibration from trains.

`__all__` is the supported Python API. All else is internal, and may change.

The files in this folder are the program: flags, configuration and wiring. Start with `cli`. The packages
that do the work, such as `groundwatch.analysis`, lie beside this folder in the repository.
"""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from groundwatch.analysis.analyzer import Analyzer
    from groundwatch.analysis.sensor import Geophone, Sensor
    from groundwatch.client import Client
    from groundwatch.core.errors import AnalysisError, InputError
    from groundwatch.monitor.monitored import channel_setup

__all__ = ["AnalysisError", "Analyzer", "Client", "Geophone", "InputError", "Sensor", "channel_setup"]

# A wheel holds those packages inside this folder. In a checkout, Python must look beside it.
if not (Path(__file__).parent / "core").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

# Imported on first use, so that the command line starts without loading SciPy and numba.
_MODULES = {
    "AnalysisError": ".core.errors",
    "Analyzer": ".analysis.analyzer",
    "Client": ".client",
    "Geophone": ".analysis.sensor",
    "InputError": ".core.errors",
    "Sensor": ".analysis.sensor",
    "channel_setup": ".monitor.monitored",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'groundwatch' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name], __name__), name)
