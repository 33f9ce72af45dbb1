"""The job behind `faultbed generate`."""

from collections.abc import Collection
from typing import Literal

from faultbed.experiment import Experiment, lacking
from faultbed.jobs.faults_alone import with_counts
from faultbed.results.programs import ProgramResult
from faultbed.subjects.kinds import can, subject_of
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import Setup
from faultbed.support.errors import InputError
from faultbed.support.notebook_progress import IN_NOTEBOOKS
from faultbed.support.parallel import worker_count
from faultbed.support.progress import Progress
from faultbed.support.settings import Described
from faultbed.support.text import encodable


def generate(
    experiment: Described = None,
    *,
    repaired: Collection[int] | Literal["all"] = (),
    measure: bool = True,
    workers: int | None = None,
    progress: Progress = IN_NOTEBOOKS,
) -> ProgramResult:
    """Draw a program and its faults from the seed, and give one variant as source code.

    The source is a single C or Python file that runs without faultbed. This is the job behind
    `faultbed generate`.

    Parameters
    ----------
    experiment : str, Path, dict or Experiment, optional
        An experiment file, or a dictionary of its tables. Any key left out takes its default.
    repaired : collection of int, or "all", optional
        The numbers of the faults to leave out of the source. By default, every fault is in it.
    measure : bool, default True
        Whether to run each fault alone on the graph's inputs, and count how often it is reached,
        fires and fails. If this is false, the table of faults has no counts.
    workers : int, optional
        How many processes run at once, by default one for each core. Results do not depend on it.
    progress : Progress, optional
        Receives each stage and warning. By default, only a notebook shows anything: a bar.

    Returns
    -------
    ProgramResult
        The variant's `source`, and the table of all the `faults`.

    Raises
    ------
    InputError
        If the experiment or another argument is wrong, or if the experiment names your own program.
    FaultbedError
        If the experiment asks for C and there is no compiler, or if the program cannot be run.

    Examples
    --------
    >>> import faultbed
    >>> experiment = {"program": {"statements": 50, "language": "python"}, "faults": {"count": 3}}
    >>> result = faultbed.generate(experiment, repaired=[2], measure=False)
    >>> [f"fault({number})" in result.source for number in result.faults["fault"]]
    [True, False, True]
    """
    experiment = Experiment.load(experiment)
    if not can(experiment, Ability.DRAWN):
        raise InputError(f"generate: {lacking(Ability.DRAWN)}")
    setup = Setup(
        worker_count(workers), progress, counts_statements=False, any_language=True, builds=measure
    )
    if isinstance(repaired, str) and repaired != "all":
        raise InputError(f'repaired: expected a list of fault numbers or "all", not {repaired!r}.')
    with subject_of(experiment, setup) as subject:
        repairs = tuple(
            sorted(subject.faults.seeded if isinstance(repaired, str) else set(repaired))
        )
        source = encodable(subject.faults.source(repairs))
        faults = subject.faults.table()
        if measure:
            faults = with_counts(subject, faults)
    program = subject.describe().as_dict()
    return ProgramResult(
        experiment=experiment,
        program=program,
        source=source,
        faults=faults,
        repaired=repairs,
        edits=subject.faults.edits(list(subject.faults.seeded)),
        warnings=tuple(subject.log.warnings),
    )
