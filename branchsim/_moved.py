"""Modules that pickles of earlier releases name, and where their classes live now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "inputs": "model",
    "inputs.ell": "model.ell",
    "inputs.fluids": "psd.fluids",
    "inputs.measurements": "measurements.measurements",
    "inputs.medium": "model.medium",
    "inputs.psd_families": "psd.families",
    "inputs.psd_scipy": "psd.from_scipy",
    "inputs.psd_table": "psd.tabulated",
    "inputs.schedule": "model.schedule",
    "fitting.measured": "measurements",
    "fitting.measured.conditions": "measurements.conditions",
    "fitting.measured.measurements": "measurements.measurements",
    "model.rates.cells": "model.rates.tabulated",
    "reading.meaning": "tables.meaning",
    "reading.meaning.statements": "tables.meaning.statements",
}
_MOVED = {f"branchsim.{old}": f"branchsim.{new}" for old, new in _MOVED.items()}


class _Forwarder:
    """Imports an old name as a module that has the contents of the new one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        contents = vars(import_module(_MOVED[module.__name__]))
        vars(module).update({k: v for k, v in contents.items() if not k.startswith("__")})


def forward_old_names() -> None:
    sys.meta_path.append(_Forwarder())
