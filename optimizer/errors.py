"""The ways in which a solve ends without a plan."""

from collections.abc import Iterable


class ProblemList(Exception):
    """Several problems, reported together so that all can be mended in one go."""

    def __init__(self, problems: Iterable[str]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class BadInput(ProblemList):
    """Problems that whoever gave the input can mend."""


class InvalidRequest(BadInput):
    """The options or the base plan do not fit the problem."""


class InvalidPlan(ProblemList):
    """The checker refused a plan. Each problem starts with the name of the rule that is broken."""


class Cancelled(Exception):
    """The caller asked the solve to stop."""
