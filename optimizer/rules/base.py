"""What every rule can say about itself. A rule overrides only the methods that concern it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Generic, Literal, NamedTuple, TypeVar, cast

import msgspec
from pulp import LpProblem

from optimizer.money import ZERO, decimal_text
from optimizer.options import Options
from optimizer.parts import Group, Item, Part, Pick, Schedule, Slot, Terms
from optimizer.plan import Kind, Line
from optimizer.problem import Offer, Problem, Product
from optimizer.rules.rows import ProductVariables, Sum

Engine = Literal["dp", "milp"]
ALL_ENGINES: tuple[Engine, ...] = ("dp", "milp")

Data = TypeVar("Data")
# What a plan leaves of each of a rule's limits. The rule chooses the keys, such as periods.
Headroom = Mapping[Any, Decimal | int]


class Cause(NamedTuple):
    """A reason for a shortage."""

    # As a plan's JSON has it.
    code: str
    # Of several causes, the one with the lowest rank is the main one.
    rank: int
    # What a buyer reads, and what a buyer can do about it.
    title: str
    remedy: str


@dataclass(frozen=True)
class Setup:
    """What a rule may read before the problem is split into parts."""

    problem: Problem
    options: Options
    # Commitments and pinned lines, which the plan does not decide again.
    placed: Sequence[Line]
    # One for each product. It is empty unless some rule in use ties products, because building items takes time.
    items: Sequence[Item]
    # Gives a product's required demand by period, under the scenario.
    required: Callable[[str], tuple[int, ...]]
    # A rule appends its warnings for the plan here.
    notes: list[str] = field(default_factory=list)

    def note_raised_limit(
        self, name: str, subject: str, limits: Mapping[int, Decimal | int], needed: Mapping[int, Decimal | int]
    ) -> None:
        """Warn of the periods in which a limit had to rise to what is already placed."""
        periods = [period for period in sorted(limits) if needed.get(period, 0) > limits[period]]
        if periods:
            listed = ", ".join(f"{period} ({decimal_text(Decimal(needed[period]))})" for period in periods)
            self.notes.append(
                f"{subject} more than the {name} in period {listed}, so the limit was raised to that. "
                f"Raise the {name}, or reduce the orders."
            )


@dataclass(slots=True)
class Addition:
    """More units on one line, which would lessen a shortage and pay for themselves."""

    item: Item
    slot: Slot
    units: int
    # What the line would cost more in purchases and transport.
    spend: Decimal
    is_new_line: bool
    # By interval, the units that it would add to the closing stock.
    stock: dict[int, int]
    # The stock after all that arrives with it, without these units.
    on_hand: int
    # The units that the slot's new lines have already, of either kind.
    in_slot: int = 0
    kind: Kind = "regular"
    # What the line would be worth more, at its unit price.
    value: Decimal = ZERO


class Rule(ABC, Generic[Data]):
    """One rule of the model.

    The lower bounds leave rules out, so a rule that can make a plan cheaper must say so in `at_its_cheapest`. A rule
    must allow the plan that orders nothing new, because that is what a part falls back on.
    """

    # As it reads after "the" in a warning. It is also the key of the rule's data, so it must be unique.
    name: str
    # The engines that keep the rule; "milp" stands for CBC and HiGHS. A part goes to one that keeps all of its rules.
    engines: tuple[Engine, ...] = ("milp",)
    # Whether the stress test's simulation keeps the rule. If not, its result has a warning.
    in_stress_test = False
    # The cause that a shortage gets when this rule is in the way.
    cause: Cause | None = None

    # Whether the rule can make one product's plan depend on another's.
    ties_products = False
    # The type of what `prepare` gives. msgspec must be able to write it as JSON.
    data_type: Any = None

    # Whether the rule's rows can make a fraction of a unit, or of a shortage, the best choice.
    needs_whole_units = False
    needs_whole_shortages = False

    # Splitting a problem into parts.

    @abstractmethod
    def is_used(self, problem: Problem) -> bool:
        """Whether the problem has any data for this rule. If not, the rule is not prepared."""

    def prepare(self, setup: Setup) -> Data | None:
        """The rule's data for the whole problem. It is empty or None if the rule cannot bind, or needs no data."""
        return None

    def ties(self, item: Item, data: Data) -> Iterable[Hashable]:
        """What this product competes for or can share. Products with a tie in common are solved in one part."""
        return ()

    def for_part(self, data: Data, products: Sequence[str], ties: Collection[Hashable]) -> Data | None:
        """The share of the data that one part needs. `ties` holds this rule's ties of all its products."""
        return data if ties or not self.ties_products else None

    def attach(self, group: Group, data: Data) -> Group:
        """Store the data as JSON values, so that a part reads the same on this machine and on a worker."""
        stored = msgspec.to_builtins(data, str_keys=True)
        return replace(group, rule_data=group.rule_data | {self.name: stored})

    def with_data(self, part: Part, data: Data) -> Part:
        return replace(part, rule_data=part.rule_data | {self.name: msgspec.to_builtins(data, str_keys=True)})

    def data(self, part: Part) -> Data:
        """What `for_part` gave. It is decoded at each call, so keep it out of loops."""
        return cast(Data, msgspec.convert(part.rule_data[self.name], self.data_type, str_keys=True))

    def applies_to(self, part: Part) -> bool:
        """Whether an engine has to mind this rule in this part. The methods below are called only if so."""
        return self.name in part.rule_data

    def slows_dp(self, product: Product) -> bool:
        """Whether dp may have to hand this product to the MILP, so that it should keep no others waiting."""
        return False

    # The MILP.

    def add_variables(self, program: LpProblem, part: Part, products: Sequence[ProductVariables]) -> None:
        """Add the rule's own ways for units to leave a product's stock, or to meet its demand."""
        return

    def add_product_rows(self, program: LpProblem, part: Part, variables: ProductVariables) -> None:
        """Add the rows that concern one product."""
        return

    def add_part_rows(self, program: LpProblem, part: Part, products: Sequence[ProductVariables]) -> None:
        """Add the rows that concern all products of the part."""
        return

    def add_costs(self, program: LpProblem, part: Part, products: Sequence[ProductVariables]) -> Sum:
        """The rule's own terms of the objective. It adds the variables and rows that they need."""
        return ()

    def tightened(self, part: Part) -> Part:
        """The part for a second attempt, after the solver passed a limit by a rounding error."""
        return part

    # Settling a result, and explaining its shortages.

    def headroom(self, part: Part, schedules: Sequence[Schedule]) -> Headroom:
        """What a plan leaves of each limit, exactly. A plan that leaves less than 0 of any is thrown away."""
        return {}

    def lines_to_drop(self, part: Part, picks: Sequence[Sequence[Pick]]) -> Collection[tuple[int, Pick]]:
        """Lines without which a plan would keep the rule, each with its item's position. It mends a quick plan."""
        return ()

    def at_its_cheapest(self, part: Part) -> Part:
        """The part with all that the rule could ever pay back taken off its costs."""
        return part

    def cost(self, part: Part, schedules: Sequence[Schedule]) -> Decimal:
        """The exact value of the terms from `add_costs`."""
        return ZERO

    def blocks(self, addition: Addition, headroom: Headroom) -> bool:
        """Whether the rule has no room for these units, and so is a cause of the shortage."""
        return False

    def cost_of_adding(self, slot: Slot, headroom: Headroom) -> Decimal:
        """By how much `cost` would rise if the plan bought more in this slot."""
        return ZERO


class Bar(Rule[None]):
    """A rule that forbids a line in any quantity. No engine is ever offered such a line, so all of them keep it."""

    engines = ALL_ENGINES
    in_stress_test = True
    cause: Cause
    # Why a pin on such a line is left out. It ends the sentence "The pin was left out: ...".
    reason: str

    @abstractmethod
    def bars(
        self, problem: Problem, options: Options, supplier: str, period: int, kind: Kind, offer: Offer, terms: Terms
    ) -> bool:
        """Whether no new line of this kind may be due from the supplier in this period."""
