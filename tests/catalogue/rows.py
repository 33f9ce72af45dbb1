"""Holds rows of a shipped matrix to the patched program, with a process for each input."""

import tempfile
from pathlib import Path

import numpy as np

import faultbed
from faultbed.catalogue.download import lay_out
from faultbed.catalogue.entries import entry_of
from faultbed.catalogue.measurements import measurements_of
from faultbed.support.progress import SILENT
from tests import fresh_calls

ROWS = 20


def differences(name, sampled_inputs, sampled_failures, live_inputs=None):
    """Return the faults whose rows differ from brute force, and from the live subject's rows."""
    entry, measured = entry_of(name), measurements_of(name)
    count, draws = measured.settings.inputs, np.random.default_rng(1)
    subject = {"catalogue": name, "sample": ROWS, "live": True}
    live = faultbed.measure_matrix({"subject": subject, "graph": {"inputs": live_inputs or count}})
    assert len(live.patches) == ROWS
    numbers = fresh_calls.stream(count, measured.settings.seed)
    witnesses = measured.faults.set_index("fault")["witness"].map(int)
    rows = {fault: measured.matrix.failing(fault - 1) for fault in live.patches}
    assert all(int(numbers[row[0]]) == witnesses[fault] for fault, row in rows.items())
    failing = [[row[0], *draws.choice(row, sampled_failures)] for row in rows.values()]
    places = np.union1d(draws.choice(count, sampled_inputs), failing)
    unlike_brute_force, unlike_live = [], []
    with tempfile.TemporaryDirectory() as source:
        lay_out(entry, Path(source), SILENT)
        how = source, entry.as_a_project(source)["function"], numbers[places]
        right = fresh_calls.results(*how, seconds=1, build=entry.source.build)
        for fault, row in rows.items():
            wrong = fresh_calls.results(*how, [live.patches[fault]], 1, entry.source.build)
            if places[wrong != right].tolist() != np.intersect1d(row, places).tolist():
                unlike_brute_force.append(fault)
            if fresh_calls.row_of(live, fault) != row[row < live.record.tests].tolist():
                unlike_live.append(fault)
    return unlike_brute_force, unlike_live
