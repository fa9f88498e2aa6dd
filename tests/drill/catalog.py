"""Every scenario. A module adds its own to the list by being imported."""

import pkgutil
from importlib import import_module
from pathlib import Path

from tests.drill.scenarios import SCENARIOS

__all__ = ["SCENARIOS"]

for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
    if not module.name.startswith(("_", "test_")):
        import_module(f"tests.drill.{module.name}")
