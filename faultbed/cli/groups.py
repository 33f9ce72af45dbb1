"""The commands, under the headings that `faultbed --help` shows."""

from collections.abc import Callable
from typing import Any

from typer.core import TyperGroup

from faultbed.cli import experiments, files, fit, simulations, stored_graphs, studies

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Get started": [files.init, experiments.run],
    "Forecast from your failure data": [fit.fit, studies.train],
    "Seed faults into your own project": [files.inject, experiments.matrix],
    "Compare models and estimators": [studies.study, studies.benchmark, studies.verify],
    "Explore a debugging graph": [experiments.graph, stored_graphs.paths, stored_graphs.replay],
    "Make programs to experiment on": [experiments.generate, experiments.profile],
    "Plan testing, with no program": [simulations.plan, simulations.simulate],
    "Use stored results": [files.report, files.export],
}


class ByPurpose(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for purpose, functions in COMMANDS.items():
            names = [function.__name__ for function in functions]
            rows = [(name.ljust(width), self.commands[name].help or "") for name in names]
            with formatter.section(purpose):
                formatter.write_dl(rows)
