"""Trains the forecaster that comes with faultbed, from a seed. `make forecaster` runs this."""

import sys

from studies import run_studies

import faultbed
from faultbed.analysis.forecast.forecaster import BUILT_IN

HISTORIES = 800_000

if __name__ == "__main__":
    seed = int(sys.argv[1])
    folders = list(run_studies(seed).values())
    print(f"Training on {HISTORIES:,} histories", flush=True)
    forecaster = faultbed.train_forecaster(
        folders, histories=HISTORIES, intensity=True, life_cycles=True, seed=seed
    )
    forecaster.save(BUILT_IN)
    print(f"Wrote {BUILT_IN}, {BUILT_IN.stat().st_size:,} bytes")
