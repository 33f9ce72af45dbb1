"""A fault-injection testbed for software reliability research.

>>> import faultbed
>>> result = faultbed.run({"faults": {"count": 20}, "testing": {"runs": 10_000}})
>>> list(result.fits)
['jm', 'gde', 'musa', 'log-poisson']
"""

import importlib
from typing import TYPE_CHECKING

from faultbed.support.errors import FaultbedError, FaultbedWarning, InputError
from faultbed.support.progress import Progress
from faultbed.support.version import __version__
from faultbed.switches import fault, pick

if TYPE_CHECKING:
    from faultbed.analysis.assessment.assess import Assessment as Assessment
    from faultbed.analysis.assessment.assess import assess as assess
    from faultbed.analysis.data import FailureData as FailureData
    from faultbed.analysis.estimators import estimator as estimator
    from faultbed.analysis.fitting.aging import age as age
    from faultbed.analysis.fitting.batch import fit_many as fit_many
    from faultbed.analysis.fitting.fit import Fit as Fit
    from faultbed.analysis.fitting.fit import fit as fit
    from faultbed.analysis.forecast.forecaster import Forecaster as Forecaster
    from faultbed.analysis.forecast.forecasts import Forecast as Forecast
    from faultbed.analysis.forecast.forecasts import forecast as forecast
    from faultbed.analysis.models.custom import nhpp_model as nhpp_model
    from faultbed.api import run_benchmark as run_benchmark
    from faultbed.api import run_study as run_study
    from faultbed.api import save as save
    from faultbed.api import save_figures as save_figures
    from faultbed.api import verify as verify
    from faultbed.debugging_graph.export import export as export
    from faultbed.debugging_graph.graph import DebuggingGraph as DebuggingGraph
    from faultbed.debugging_graph.orders import RandomTesting as RandomTesting
    from faultbed.debugging_graph.partial import PartialGraph as PartialGraph
    from faultbed.debugging_graph.paths import named_order as named_order
    from faultbed.debugging_graph.sizes import delta_graph as delta_graph
    from faultbed.debugging_graph.sizes import delta_reliabilities as delta_reliabilities
    from faultbed.debugging_graph.sizes import dynamic_ranking as dynamic_ranking
    from faultbed.debugging_graph.sizes import static_ranking as static_ranking
    from faultbed.experiment import Experiment as Experiment
    from faultbed.formats.failure_logs import read_failures as read_failures
    from faultbed.formats.failure_logs import read_groups as read_groups
    from faultbed.generator.profiling import profile as profile
    from faultbed.jobs.generate import generate as generate
    from faultbed.jobs.graph import measure_graph as measure_graph
    from faultbed.jobs.matrix import measure_matrix as measure_matrix
    from faultbed.jobs.paths import analyse_paths as analyse_paths
    from faultbed.jobs.plan import plan as plan
    from faultbed.jobs.replay import fail_set as fail_set
    from faultbed.jobs.replay import replay as replay
    from faultbed.jobs.run import run as run
    from faultbed.jobs.simulate import simulate as simulate
    from faultbed.results.matrices import MatrixResult as MatrixResult
    from faultbed.results.programs import GraphResult as GraphResult
    from faultbed.results.programs import ProgramResult as ProgramResult
    from faultbed.results.programs import RunResult as RunResult
    from faultbed.results.reported import TabularResult as TabularResult
    from faultbed.results.storage import load as load
    from faultbed.study.learning import LabelledHistories as LabelledHistories
    from faultbed.study.learning import learning_set as learning_set
    from faultbed.study.training.trainer import train_forecaster as train_forecaster

# Loaded on first use, so that `faultbed --help` does not wait for numpy.
_HOMES = {
    "faultbed.analysis.fitting.aging": ["age"],
    "faultbed.analysis.assessment.assess": ["Assessment", "assess"],
    "faultbed.analysis.fitting.batch": ["fit_many"],
    "faultbed.analysis.data": ["FailureData"],
    "faultbed.analysis.estimators": ["estimator"],
    "faultbed.analysis.fitting.fit": ["Fit", "fit"],
    "faultbed.analysis.forecast.forecaster": ["Forecaster"],
    "faultbed.analysis.forecast.forecasts": ["Forecast", "forecast"],
    "faultbed.analysis.models.custom": ["nhpp_model"],
    "faultbed.formats.failure_logs": ["read_failures", "read_groups"],
    "faultbed.api": ["run_benchmark", "run_study", "save", "save_figures", "verify"],
    "faultbed.debugging_graph.export": ["export"],
    "faultbed.debugging_graph.graph": ["DebuggingGraph"],
    "faultbed.debugging_graph.orders": ["RandomTesting"],
    "faultbed.debugging_graph.partial": ["PartialGraph"],
    "faultbed.debugging_graph.paths": ["named_order"],
    "faultbed.debugging_graph.sizes": [
        "delta_graph",
        "delta_reliabilities",
        "dynamic_ranking",
        "static_ranking",
    ],
    "faultbed.generator.profiling": ["profile"],
    "faultbed.experiment": ["Experiment"],
    "faultbed.jobs.generate": ["generate"],
    "faultbed.jobs.graph": ["measure_graph"],
    "faultbed.jobs.matrix": ["measure_matrix"],
    "faultbed.results.matrices": ["MatrixResult"],
    "faultbed.jobs.run": ["run"],
    "faultbed.jobs.paths": ["analyse_paths"],
    "faultbed.jobs.replay": ["fail_set", "replay"],
    "faultbed.results.programs": ["GraphResult", "ProgramResult", "RunResult"],
    "faultbed.jobs.plan": ["plan"],
    "faultbed.jobs.simulate": ["simulate"],
    "faultbed.study.learning": ["LabelledHistories", "learning_set"],
    "faultbed.study.training.trainer": ["train_forecaster"],
    "faultbed.results.storage": ["load"],
    "faultbed.results.reported": ["TabularResult"],
}
__all__ = [
    "FaultbedError",
    "FaultbedWarning",
    "InputError",
    "Progress",
    "__version__",
    "fault",
    "pick",
]
__all__ += [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'faultbed' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
