"""A permanent, real-time monitor of ground vibration from trains. `__all__` is the supported Python API."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from acquisition.errors import InputError
    from analysis.analyzer import Analyzer
    from analysis.errors import AnalysisError
    from analysis.sensor import Geophone, Sensor
    from groundwatch.client import Client
    from groundwatch.setups import channel_setup

__all__ = ["AnalysisError", "Analyzer", "Client", "Geophone", "InputError", "Sensor", "channel_setup"]

# Imported on first use, so that the command line starts without loading SciPy and numba.
_MODULES = {
    "AnalysisError": "analysis.errors",
    "Analyzer": "analysis.analyzer",
    "Client": "groundwatch.client",
    "Geophone": "analysis.sensor",
    "InputError": "acquisition.errors",
    "Sensor": "analysis.sensor",
    "channel_setup": "groundwatch.setups",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'groundwatch' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name]), name)
