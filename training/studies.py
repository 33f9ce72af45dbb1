"""The studies that the forecaster learns from, and others like them to check it on."""

import sys
import tomllib
from pathlib import Path

import faultbed
from faultbed.support.text import fingerprint

FILES = sorted(Path(__file__).parent.glob("*.toml"))
# These are never trained on.
UNSEEN = sorted(Path(__file__).parent.glob("unseen/*.toml"))
# They take minutes to run, so they are kept. A study that is finished is not run again.
KEPT = Path(__file__).parents[1] / "build" / "training"
SEEDS_APART = 100


def run_studies(seed, share=1.0, files=FILES):
    """Their folders, by name. Another seed gives other programs, and `share` fewer of them."""
    folders = {}
    for place, file in enumerate(files):
        text = file.read_text()
        samples = round(share * tomllib.loads(text)["study"]["samples"])
        overrides = {"seed": SEEDS_APART * seed + place, "study.samples": samples}
        folders[file.stem] = KEPT / f"{file.stem}-{fingerprint(f'{text}{overrides}')}"
        print(f"Study {file.stem}, with seed {seed}", file=sys.stderr)
        faultbed.run_study(file, folders[file.stem], overrides=overrides)
    return folders
