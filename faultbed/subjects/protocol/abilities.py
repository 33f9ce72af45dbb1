"""What some kinds of subject can do and others cannot."""

import enum


class Ability(enum.Enum):
    """Something that a subject may be able to do. Each value ends "a program that ..."."""

    DRAWN = "is generated from the seed"
    VARIES_BY_SEED = (
        "is generated, has a sample of its faults drawn, or has them seeded for a function"
    )
    SEARCHED_BY_SEED = "needs a search or a build of its own for the faults of each seed"
    CATALOGUED = "is in the catalogue"
    CHOSEN_INPUTS = "lets a strategy or a profile choose its inputs"
    NUMERIC_INPUTS = 'has numeric inputs, as with program.style = "decision"'
    REDUCED_FAULTS = "lets a repair reduce a fault"
    NEW_FAULTS = "lets a repair bring in a new fault"
    COUNTED_STATEMENTS = "counts the statements that it executes"
    ALWAYS_ENDS = "builds and ends in every variant"
    PATCHES = "has its faults seeded, and written out as patches"
    RUNS_NO_USER_CODE = "runs no code or command that the file names"
    SAVED_RUNS = "saves its runs, so that an interrupted job resumes"
    CENSUS = "counts how often each fault is reached and fires"
    CENSUS_WITH_GRAPH = "counts what each fault does alone while it measures the graph"
