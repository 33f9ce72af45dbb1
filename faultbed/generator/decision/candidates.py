"""Wrong statements that a site could have, each with a box that holds the inputs that it fails."""

from dataclasses import dataclass

from faultbed.generator.decision.boxes import Box, disagreement, input_place
from faultbed.generator.decision.forms import COMPARISONS, changed_conditions, parts
from faultbed.generator.decision.limits import Limits
from faultbed.generator.decision.operators import MOVE_A_BOUNDARY, OPERATORS, TRAPS, Operator, Slip
from faultbed.generator.decision.rules import DecisionProgram, DecisionSite
from faultbed.generator.tree import Binary, Expression, Statement
from faultbed.support.random_streams import Draws

MOST_VARIABLES = 2


@dataclass(frozen=True, slots=True)
class CandidateFault:
    """The `choice`th of the wrong expressions that the operator makes of that slip."""

    site: DecisionSite
    operator: Operator
    slip: Slip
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


class Catalogue:
    def __init__(self, program: DecisionProgram, seed: int) -> None:
        self.program, self._seed = program, seed
        self._limits = Limits(program.space, program.most_iterations)
        self._slips: dict[int, Slip] = {}
        self._made: dict[tuple[int, Operator], list[CandidateFault]] = {}

    def slip(self, statement: Statement) -> Slip:
        """With a few of the variables that could be used by mistake."""
        if statement.number not in self._slips:
            rule = self.program.rules[statement.function]
            draws = Draws(self._seed, "slip", statement.number)
            names = draws.shuffled([*rule.parameters, *self.program.input_names])
            self._slips[statement.number] = Slip(statement, tuple(names[:MOST_VARIABLES]))
        return self._slips[statement.number]

    def allows(self, statement: Statement, wrong: Expression) -> bool:
        return wrong != statement.expression and self._limits.allow(statement, wrong)

    def at(self, site: DecisionSite, operator: Operator) -> list[CandidateFault]:
        """Any threshold is out by 1."""
        key = site.statement.number, operator
        if key not in self._made:
            applies = operator in TRAPS or operator in OPERATORS[site.statement.type]
            slip = self.slip(site.statement)
            wrongs = enumerate(operator(slip) if applies and site.box else ())
            made = (self._candidate(site, operator, slip, *each) for each in wrongs)
            self._made[key] = [candidate for candidate in made if candidate]
        return self._made[key]

    def shifted(self, candidate: CandidateFault, factor: float) -> CandidateFault | None:
        """With its threshold out by that many times as much."""
        shift = min(max(round(candidate.slip.shift * factor), 1), self.program.space.width(0))
        if shift == candidate.slip.shift:
            return candidate
        slip, operator = candidate.slip._replace(shift=shift), candidate.operator
        wrong = list(operator(slip))[candidate.choice]
        return self._candidate(candidate.site, operator, slip, candidate.choice, wrong)

    def _is_plausible(self, condition: Expression) -> bool:
        """Nobody compares an input with a number that it cannot be."""
        low, high = self.program.space.ranges[0]
        return all(
            low <= each.right <= high
            for each in _comparisons(condition)
            if input_place(each.left) is not None and isinstance(each.right, int)
        )

    def _candidate(
        self, site: DecisionSite, operator: Operator, slip: Slip, choice: int, wrong: Expression
    ) -> CandidateFault | None:
        assert site.box
        right, is_branch = slip.right, site.statement.type == "branch"
        conditions = (right, wrong) if is_branch else changed_conditions(right, wrong)
        box = disagreement(site.box, *conditions) if conditions else site.box
        if not (box and self.allows(site.statement, wrong)):
            return None
        if conditions and not self._is_plausible(conditions[1]):
            return None
        space = self.program.space
        firing = site.reach * box.share_of(site.box)
        if operator in MOVE_A_BOUNDARY and _compares_computed_values(right, wrong):
            firing *= slip.shift / space.width(0)
        return CandidateFault(site, operator, slip, choice, wrong, box, box.share_of(space), firing)


def _compares_computed_values(right: Expression, wrong: Expression) -> bool:
    """Then the box cannot show how few inputs lie between the right boundary and the wrong one."""
    changed = _comparisons(right) - _comparisons(wrong)
    return any(input_place(comparison.left) is None for comparison in changed)


def _comparisons(expression: Expression) -> set[Binary]:
    return {p for p in parts(expression) if isinstance(p, Binary) and p.operator in COMPARISONS}
