"""Finds the files of a folder of plug-ins, so that a new one needs no entry in a list."""

import importlib
import pkgutil
from types import ModuleType


def modules_in(package: ModuleType) -> list[ModuleType]:
    """Import and return the package's modules and subpackages."""
    found = pkgutil.iter_modules(package.__path__, prefix=f"{package.__name__}.")
    return [importlib.import_module(module.name) for module in found]
