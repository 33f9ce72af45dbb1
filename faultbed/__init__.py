"""A fault-injection testbed for software reliability research.

>>> import faultbed
>>> result = faultbed.run({"faults": {"count": 20}, "testing": {"runs": 10_000}})
>>> list(result.fits)
['jm', 'gde', 'musa', 'log-poisson']
"""

import importlib
from typing import TYPE_CHECKING

from faultbed.errors import FaultbedError, InputError
from faultbed.progress import Progress
from faultbed.switches import fault, pick
from faultbed.version import __version__

if TYPE_CHECKING:
    from faultbed.analysis.aging import age
    from faultbed.analysis.assessment import Assessment, assess
    from faultbed.analysis.batch import fit_many
    from faultbed.analysis.data import FailureData
    from faultbed.analysis.fitting import Fit, fit
    from faultbed.analysis.models.custom import nhpp_model
    from faultbed.analysis.reading import read_failures
    from faultbed.api import run_study, save, save_figures, verify
    from faultbed.debugging_graph.export import export
    from faultbed.debugging_graph.graph import DebuggingGraph
    from faultbed.debugging_graph.orders import RandomTesting
    from faultbed.debugging_graph.partial import PartialGraph
    from faultbed.debugging_graph.paths import named_order
    from faultbed.debugging_graph.sizes import (
        delta_graph,
        delta_reliabilities,
        dynamic_ranking,
        static_ranking,
    )
    from faultbed.experiment import Experiment
    from faultbed.generator.profiling import profile
    from faultbed.jobs.generate import generate
    from faultbed.jobs.graph import measure_graph
    from faultbed.jobs.paths import analyse_paths
    from faultbed.jobs.plan import plan
    from faultbed.jobs.replay import fail_set, replay
    from faultbed.jobs.run import run
    from faultbed.jobs.simulate import simulate
    from faultbed.results.programs import GraphResult, ProgramResult, RunResult
    from faultbed.results.reported import TabularResult
    from faultbed.results.storage import load

__all__ = [
    "Assessment",
    "DebuggingGraph",
    "Experiment",
    "FailureData",
    "FaultbedError",
    "Fit",
    "GraphResult",
    "InputError",
    "PartialGraph",
    "ProgramResult",
    "Progress",
    "RandomTesting",
    "RunResult",
    "TabularResult",
    "__version__",
    "age",
    "analyse_paths",
    "assess",
    "delta_graph",
    "delta_reliabilities",
    "dynamic_ranking",
    "export",
    "fail_set",
    "fault",
    "fit",
    "fit_many",
    "generate",
    "load",
    "measure_graph",
    "named_order",
    "nhpp_model",
    "pick",
    "plan",
    "profile",
    "read_failures",
    "replay",
    "run",
    "run_study",
    "save",
    "save_figures",
    "simulate",
    "static_ranking",
    "verify",
]

# Loaded on first use, so that `faultbed --help` does not wait for numpy.
_HOMES = {
    "analysis.aging": ["age"],
    "analysis.assessment": ["Assessment", "assess"],
    "analysis.batch": ["fit_many"],
    "analysis.data": ["FailureData"],
    "analysis.fitting": ["Fit", "fit"],
    "analysis.models.custom": ["nhpp_model"],
    "analysis.reading": ["read_failures"],
    "api": ["run_study", "save", "save_figures", "verify"],
    "debugging_graph.export": ["export"],
    "debugging_graph.graph": ["DebuggingGraph"],
    "debugging_graph.orders": ["RandomTesting"],
    "debugging_graph.partial": ["PartialGraph"],
    "debugging_graph.paths": ["named_order"],
    "debugging_graph.sizes": [
        "delta_graph",
        "delta_reliabilities",
        "dynamic_ranking",
        "static_ranking",
    ],
    "generator.profiling": ["profile"],
    "experiment": ["Experiment"],
    "jobs.generate": ["generate"],
    "jobs.graph": ["measure_graph"],
    "jobs.run": ["run"],
    "jobs.paths": ["analyse_paths"],
    "jobs.replay": ["fail_set", "replay"],
    "results.programs": ["GraphResult", "ProgramResult", "RunResult"],
    "jobs.plan": ["plan"],
    "jobs.simulate": ["simulate"],
    "results.storage": ["load"],
    "results.reported": ["TabularResult"],
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"faultbed.{module}"), name)
    raise AttributeError(f"module 'faultbed' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
