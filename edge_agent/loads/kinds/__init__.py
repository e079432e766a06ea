"""One file for each kind of device. The file's name is the kind's name."""

import importlib
import pkgutil
from types import ModuleType


def kinds_in(package: str) -> dict[str, ModuleType]:
    """Every module of a package, by name."""
    folders = importlib.import_module(package).__path__
    names = sorted(module.name for module in pkgutil.iter_modules(folders))
    return {name: importlib.import_module(f"{package}.{name}") for name in names}
