"""How often a study of the catalogue tells two noisy copies of one estimator apart.

    python benchmarks/catalogue/false_claims.py FOLDER

Every study has its own seed. It scores several copies, which are compared in separate pairs.
"""

import math
import sys
import zlib
from pathlib import Path

import numpy as np
from scipy import stats

import faultbed
from faultbed.examples import HOME

STUDIES, PAIRS, NOISE = 20, 10, 0.3


def noisy_copy(name):
    def estimate(data):
        draws = np.random.default_rng([zlib.crc32(name.encode()), zlib.crc32(data.times.tobytes())])
        late = max(np.sum(data.times > data.end / 2), 1)
        return {"mttf": data.end / 2 / late * math.exp(draws.normal(0, NOISE))}

    return faultbed.estimator(name, estimate)


def claims_of(seed, out):
    names = [f"{seed}-{pair}{side}" for pair in range(PAIRS) for side in "ab"]
    changes = {"seed": seed, "study.models": [], "study.programs": 2, "study.replications": 2}
    copies = list(map(noisy_copy, names))
    result = faultbed.run_study(HOME / "catalogue.toml", out, overrides=changes, models=copies)
    compared = result.comparisons.query("quantity == 'mttf'")
    return compared["differs"][compared["model"].str[:-1] == compared["other"].str[:-1]].tolist()


if __name__ == "__main__":
    seeds = range(1, STUDIES + 1)
    claims = [each for n in seeds for each in claims_of(n, Path(sys.argv[1], f"copies-{n}"))]
    low, high = stats.binomtest(sum(claims), len(claims)).proportion_ci()
    print(f"{sum(claims)} of {len(claims)} pairs differ: between {low:.1%} and {high:.1%}")
