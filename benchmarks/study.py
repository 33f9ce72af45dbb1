"""What a study costs beyond compiling and running its programs, and how it scales."""

import subprocess
import sys
import tempfile
import time

from measuring import peak_megabytes, target, timed

import faultbed
from faultbed.study.design.study_file import Design
from faultbed.subjects.generated.program import GeneratedProgram
from faultbed.support.parallel import in_chunks

PROGRAMS, REPLICATIONS = 20, 50
BARE_SAMPLE = 3


def tables(programs):
    return {"study": {"programs": programs, "replications": REPLICATIONS}}


def bare_seconds():
    """One compilation of each program, and its runs with no oracle, debugger, truth or model."""
    total = 0
    for series in Design(tables(PROGRAMS)).series():
        with GeneratedProgram(series.experiment, "c").switched() as subject:
            total += timed(subject.build)
            runs = BARE_SAMPLE * series.experiment.testing.runs
            chunks = in_chunks(
                lambda inputs, subject=subject: subject.run({}, 1, inputs).steps[0], runs, 1
            )
            total += timed(list, chunks) * REPLICATIONS / BARE_SAMPLE
    return total


class Watch(faultbed.Progress):
    def stage(self, title, total=None):
        if title.startswith("Writing"):
            self.peak = peak_megabytes()
        return super().stage(title, total)


def study(programs, workers):
    """Its seconds, and its peak memory while campaigns run, in a process of its own."""
    printed = subprocess.check_output([sys.executable, __file__, str(programs), str(workers)])
    return map(float, printed.split())


if __name__ == "__main__":
    if sys.argv[1:]:
        with tempfile.TemporaryDirectory() as out:
            began, watch = time.perf_counter(), Watch()
            faultbed.run_study(
                tables(int(sys.argv[1])), out, workers=int(sys.argv[2]), progress=watch
            )
            print(time.perf_counter() - began, watch.peak)
    else:
        bare = bare_seconds()
        (one, peak), (two, _), (tenth, tenths_peak) = (
            study(PROGRAMS, 1),
            study(PROGRAMS, 2),
            study(PROGRAMS // 10, 1),
        )
        print(
            f"  bare {bare:.0f} s, one worker {one:.0f} s, two {two:.0f} s, a tenth of it "
            f"{tenth:.0f} s"
        )
        target("1,000 campaigns / their bare compile and run time", one / bare, at_most=2)
        target("one worker's time / two workers'", one / two, at_least=1.7)
        target("time for 1,000 campaigns / time for 100", one / tenth, at_most=11)
        target("peak memory while running, 1,000 campaigns / 100", peak / tenths_peak, at_most=1.1)
