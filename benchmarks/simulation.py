"""The 2005 paper's ten components under test, beside a straightforward SimPy model."""

import math
import random

import numpy as np
import simpy
from measuring import target, timed

import faultbed
from faultbed.examples import HOME
from faultbed.support.settings import read_tables

REPLICATIONS, END, A, B, REPAIR = 10_000, 1000, 20.05, 0.0057, 0.075
SUCCESSORS = {
    name: (list(component.get("next", {})), list(component.get("next", {}).values()))
    for name, component in read_tables(HOME / "testing.toml")["components"].items()
}


def replicate():
    environment = simpy.Environment()
    repairer, counts = simpy.Resource(environment), [0, 0]

    def repair():
        with repairer.request() as turn:
            yield turn
            yield environment.timeout(random.expovariate(REPAIR))
            counts[1] += 1

    def test():
        clocks, current = dict.fromkeys(SUCCESSORS, 0.0), "c1"
        while True:
            left = math.exp(-B * clocks[current]) - random.expovariate(A)
            wait = -math.log(left) / B - clocks[current] if left > 0 else math.inf
            yield environment.timeout(min(wait, 1))
            clocks[current] += min(wait, 1)
            names, chances = SUCCESSORS[current]
            if wait < 1:
                counts[0] += 1
                environment.process(repair())
            current = random.choices(names, chances)[0] if names and wait >= 1 else "c1"

    environment.process(test())
    environment.run(END)
    return counts


def ours():
    return faultbed.simulate(HOME / "testing.toml", overrides={"replications": REPLICATIONS})


if __name__ == "__main__":
    random.seed(1)
    found, theirs = ours().summary["at_end"], []
    slow = timed(lambda: theirs.extend(replicate() for _ in range(REPLICATIONS)))
    target("SimPy's time / ours, 10,000 replications", slow / timed(ours), at_least=20)
    for name, counts in zip(("detected", "repaired"), np.array(theirs).T, strict=True):
        error = math.hypot(found[name]["sd"], counts.std()) / math.sqrt(REPLICATIONS)
        label = f"Mean {name}, {found[name]['mean']:.2f} and {counts.mean():.2f}: gap / SE"
        target(label, abs(found[name]["mean"] - counts.mean()) / error, at_most=3)
