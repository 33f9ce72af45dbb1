"""Tells the user what a graph of their project will take, before it is measured."""

import numpy as np

from faultbed.harness.executors.base import Executor
from faultbed.harness.executors.processes import ProcessExecutor
from faultbed.harness.runner import Runner, Variant
from faultbed.subjects.protocol.context import GraphPlan
from faultbed.support.text import counted

# Past this many builds, or this many runs for each input, a partial graph is likely to be quicker.
MANY_BUILDS, MANY_RUNS = 64, 100


def cost_of_graph(plan: GraphPlan, runner: Runner, seeded: Variant, executor: Executor) -> str:
    inputs, saved = executor.inputs, ""
    if count := executor.saved_runs:
        saved = f" {counted(count, 'run')} {'is' if count == 1 else 'are'} saved from before."
    if not runner.switched:
        return _cost_of_builds(plan, executor, saved)
    if plan.partial:
        return saved.strip()
    runs = [runner.replay(seeded, inputs.graph_stream, index) for index in inputs.sample]
    each = np.mean([2 ** len(set(run.fired) & set(plan.known)) for run in runs])
    advice = " With --set graph.partial=true it takes fewer." if each > MANY_RUNS else ""
    return f"This graph takes roughly {each * inputs.graph_count:,.0f} runs.{advice}{saved}"


def _cost_of_builds(plan: GraphPlan, executor: Executor, saved: str) -> str:
    builds = plan.partial_size if plan.partial else 2 ** len(plan.known)
    takes, tests = "takes up to" if plan.partial else "takes", executor.inputs.graph_count
    message = f"This graph {takes} {counted(builds, 'build')} and {counted(builds * tests, 'run')}."
    if builds <= max(MANY_BUILDS, plan.partial_size):
        return message + saved
    advice = f"With --set graph.partial=true it takes up to {plan.partial_size:,} builds."
    if not isinstance(executor, ProcessExecutor):
        return f"{message}{saved} {advice}"
    timed = executor.reference.kept[:tests]
    seconds = executor.reference.seconds_for(timed) * tests / len(timed)
    minutes = builds * seconds / executor.setup.workers / 60
    return f"{message}{saved} The runs alone need about {minutes:,.1f} minutes. {advice}"
