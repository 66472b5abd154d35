"""The modules that pickles of the first release name. Only ``pickle`` imports this."""

import sys
from importlib import import_module

_MOVED = {
    "fluids": "psd.fluids",
    "psd_families": "psd.families",
    "psd_scipy": "psd.from_scipy",
    "psd_table": "psd.tabulated",
    "medium": "model.medium",
    "ell": "model.ell",
    "schedule": "model.schedule",
    "measurements": "fitting.measured.measurements",
}

for _old, _new in _MOVED.items():
    sys.modules[f"{__name__}.{_old}"] = import_module(f"branchsim.{_new}")
