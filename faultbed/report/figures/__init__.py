"""Every figure, drawn from typed results.

A figure of one panel is a function that draws on the axes that it is given, so a user's own axes
serve too. A figure of several panels makes them, and returns the whole figure.

matplotlib takes half a second to import, and the terminal needs none of it. So each module here is
imported when it is first used, as in `figures.fits.curves`.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from faultbed.report.figures import campaign as campaign
    from faultbed.report.figures import faults as faults
    from faultbed.report.figures import fits as fits
    from faultbed.report.figures import matrix as matrix
    from faultbed.report.figures import orders as orders
    from faultbed.report.figures import scenarios as scenarios
    from faultbed.report.figures import studies as studies
    from faultbed.report.figures import variants as variants

_MODULES = ("campaign", "faults", "fits", "matrix", "orders", "scenarios", "studies", "variants")


def __getattr__(name: str) -> ModuleType:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.{name}")
