"""Drivers for real instruments. Another package adds its own under the entry point `smithlab.drivers`."""

import importlib
import logging
import pkgutil
from functools import cache
from importlib.metadata import entry_points

from instruments.drivers.base import Driver

ENTRY_POINTS = "smithlab.drivers"


@cache
def drivers() -> dict[str, type[Driver]]:
    """By slug: those that the modules here list in `DRIVERS`, and those of installed packages."""
    found: dict[str, type[Driver]] = {}
    for module in pkgutil.iter_modules(__path__):
        listed = getattr(importlib.import_module(f"{__name__}.{module.name}"), "DRIVERS", ())
        found |= {driver.slug: driver for driver in listed}
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            driver = entry.load()
            if not issubclass(driver, Driver):
                raise TypeError("it is no subclass of instruments.drivers.base.Driver")
            found.setdefault(driver.slug, driver)
        except Exception as error:  # one broken package must not take the other benches down
            logging.getLogger(__name__).error("The driver “%s” cannot be loaded: %s", entry.name, error)
    return found
