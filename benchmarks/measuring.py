"""What the benchmarks share. Every figure is a ratio of two measurements in the same run."""

import resource
import sys
import time


def timed(work, *arguments, **options):
    began = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - began


def peak_megabytes():
    """Of this process or of its largest child, whichever is more."""
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def target(name, value, *, at_least=None, at_most=None):
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    bounds = [
        f"{sign} {bound:g}"
        for sign, bound in ((">=", at_least), ("<=", at_most))
        if bound is not None
    ]
    print(
        f"{name:<66}{value:>10,.2f}   target {', '.join(bounds):<16}{'met' if met else 'MISSED'}",
        flush=True,
    )
