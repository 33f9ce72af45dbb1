"""Candidate faults for each site, each with a box that holds all the inputs that it fails."""

from dataclasses import dataclass

from faultbed.generator.decision.boxes import Box, disagreement, input_index
from faultbed.generator.decision.expressions import COMPARISONS, changed_conditions, parts
from faultbed.generator.decision.operators import (
    BOUNDARY_OPERATORS,
    OPERATORS,
    TRAPS,
    FaultContext,
    Operator,
)
from faultbed.generator.decision.rules import DecisionProgram, DecisionSite
from faultbed.generator.decision.value_limits import ValueLimits
from faultbed.generator.tree import Binary, Expression, Statement
from faultbed.support.random_streams import Draws

MAX_VARIABLES = 2


@dataclass(frozen=True, slots=True)
class CandidateFault:
    """A possible fault: the `choice`th wrong expression that the operator makes in its context."""

    site: DecisionSite
    operator: Operator
    context: FaultContext
    choice: int
    wrong: Expression
    box: Box
    volume: float
    """The box's share of all inputs."""
    firing: float
    """A guess at the share of all inputs on which it fires."""

    @property
    def statement(self) -> Statement:
        return self.site.statement


class CandidateCache:
    """Makes each site's candidates when they are first asked for."""

    def __init__(self, program: DecisionProgram, seed: int) -> None:
        self.program, self._seed = program, seed
        self._limits = ValueLimits(program.space, program.most_iterations)
        self._contexts: dict[int, FaultContext] = {}
        self._made: dict[tuple[int, Operator], list[CandidateFault]] = {}

    def context(self, statement: Statement) -> FaultContext:
        """Return the statement's context, with a few variables that could be used by mistake."""
        if statement.number not in self._contexts:
            rule = self.program.rules[statement.function]
            draws = Draws(self._seed, "slip", statement.number)
            names = draws.shuffled([*rule.parameters, *self.program.input_names])
            self._contexts[statement.number] = FaultContext(statement, tuple(names[:MAX_VARIABLES]))
        return self._contexts[statement.number]

    def allows(self, statement: Statement, wrong: Expression) -> bool:
        return wrong != statement.expression and self._limits.allow(statement, wrong)

    def at(self, site: DecisionSite, operator: Operator) -> list[CandidateFault]:
        """Return the operator's candidates at a site. Any threshold is out by 1."""
        key = site.statement.number, operator
        if key not in self._made:
            applies = operator in TRAPS or operator in OPERATORS[site.statement.type]
            context = self.context(site.statement)
            wrongs = enumerate(operator(context) if applies and site.box else ())
            made = (self._candidate(site, operator, context, *each) for each in wrongs)
            self._made[key] = [candidate for candidate in made if candidate]
        return self._made[key]

    def shifted(self, candidate: CandidateFault, factor: float) -> CandidateFault | None:
        """Return the candidate with its threshold out by `factor` times as much, if valid."""
        shift = min(max(round(candidate.context.shift * factor), 1), self.program.space.width(0))
        if shift == candidate.context.shift:
            return candidate
        context, operator = candidate.context._replace(shift=shift), candidate.operator
        wrong = list(operator(context))[candidate.choice]
        return self._candidate(candidate.site, operator, context, candidate.choice, wrong)

    def _is_plausible(self, condition: Expression) -> bool:
        """Return whether every input is compared only with numbers that it can be."""
        low, high = self.program.space.ranges[0]
        return all(
            low <= each.right <= high
            for each in _comparisons(condition)
            if input_index(each.left) is not None and isinstance(each.right, int)
        )

    def _candidate(
        self,
        site: DecisionSite,
        operator: Operator,
        context: FaultContext,
        choice: int,
        wrong: Expression,
    ) -> CandidateFault | None:
        assert site.box
        right, is_branch = context.right, site.statement.type == "branch"
        conditions = (right, wrong) if is_branch else changed_conditions(right, wrong)
        box = disagreement(site.box, *conditions) if conditions else site.box
        if not (box and self.allows(site.statement, wrong)):
            return None
        if conditions and not self._is_plausible(conditions[1]):
            return None
        space = self.program.space
        firing = site.reach * box.share_of(site.box)
        if operator in BOUNDARY_OPERATORS and _compares_computed_values(right, wrong):
            firing *= context.shift / space.width(0)
        volume = box.share_of(space)
        return CandidateFault(site, operator, context, choice, wrong, box, volume, firing)


def _compares_computed_values(right: Expression, wrong: Expression) -> bool:
    """Return whether a changed comparison is of computed values, which a box cannot bound."""
    changed = _comparisons(right) - _comparisons(wrong)
    return any(input_index(comparison.left) is None for comparison in changed)


def _comparisons(expression: Expression) -> set[Binary]:
    return {p for p in parts(expression) if isinstance(p, Binary) and p.operator in COMPARISONS}
