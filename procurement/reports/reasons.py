"""A line's reason in one sentence: why then, why that much, and why from that supplier."""

from collections.abc import Mapping
from decimal import Decimal

from optimizer.problem import Problem
from optimizer.results.reasons import Need, Reason, Rival, Size, Time
from procurement import wording
from procurement.periods import Calendar, day_text

# Each reads on from the supplier's name.
AGAINST = {
    "suspension": "is suspended",
    "risk_gate": "is too risky for emergency orders",
    "no_emergency": "takes no emergency orders",
    "lead_time": "cannot deliver in time",
    "incident": "cannot deliver then",
    "delay": "would deliver after the plan's end",
    "pin": "is fixed by your own choice",
    "share_cap": "would pass its share of this product",
    "fees": "charges more for ordering and delivery",
}


class ReasonText:
    def __init__(self, problem: Problem, calendar: Calendar, supplier_names: Mapping[str, str], currency: str) -> None:
        self.problem = problem
        self.calendar = calendar
        self.names = supplier_names
        self.currency = currency

    def sentence(self, reason: Reason) -> str:
        line = reason.line
        if reason.need and reason.size:
            return f"{self._need(reason, reason.need)}; {self._size(reason, reason.size)}; {self._supplier(reason)}."
        if line.committed:
            return "This was placed before, so the plan counts on it as it is."
        cell = (line.product, line.supplier, line.period, line.kind)
        notes = [pin.reason for pin in self.problem.pins if (pin.product, pin.supplier, pin.period, pin.kind) == cell]
        return ": ".join(["A buyer fixed this line by hand", *filter(None, notes)]).rstrip(".") + "."

    def _need(self, reason: Reason, need: Need) -> str:
        if need.when is None:
            terms = self._terms(reason)
            return "The use and the target are met without it" + (f", but it counts towards {terms}" if terms else "")
        what = f"runs out {self._when(need.when)}"
        if need.kind == "below_target":
            by = day_text(need.when.day) if need.when.day else f"the end of {self.calendar.label(need.when.period)}"
            what = f"is below its target by {by}"
        early = {"no_room": "could not deliver as much", "dearer": "charges more"}
        then = (
            f", and {self.names[reason.line.supplier]} {early[need.early_because]} then" if need.early_because else ""
        )
        if need.runs_out:
            then += f", and {'the stock ' if then else ''}runs out {self._when(need.runs_out)}"
        stock = "the stock, which also stands in for another product," if reason.stands_in else "the stock"
        return f"Without it {stock} {what}{then}"

    def _terms(self, reason: Reason) -> str:
        """The supplier's terms that reward the line's value."""
        line = reason.line
        supplier = self.problem.suppliers[line.supplier]
        terms = {
            "the minimum order value": supplier.min_order_value and line.kind == "regular",
            "free delivery": supplier.delivery_cost and supplier.free_delivery_from,
        }
        for each in self.problem.contracts:
            is_covered = each.covers(line.product, line.supplier, line.period, line.due_date)
            terms[f'the contract "{each.contract}"'] = is_covered and (each.commitment or each.rebate)
        return " and ".join(name for name, applies in terms.items() if applies)

    def _size(self, reason: Reason, size: Size) -> str:
        units = f"{reason.line.quantity:,}"
        when = self._when(size.when) if size.when else ""
        return {
            "capacity": f"{units} is all that the supplier can deliver",
            "share_cap": f"{units} fills the supplier's share of this product",
            "minimum": f"{units} is the minimum order",
            "one_pack": f"{units} is one pack",
            "price_break": f"{units} just reaches the lower price of {wording.price(reason.line.unit_price)}",
            "shelf_life": f"with more than {units}, some would expire unused",
            "to_next": f"with {units} the stock lasts to the next delivery {when}",
            "to_end": f"with {units} the stock lasts to the end of the plan",
            "partly": f"even with {units} the stock runs short {when}",
        }[size.kind]

    def _supplier(self, reason: Reason) -> str:
        name = self.names[reason.line.supplier]
        if not reason.other_offers:
            return f"only {name} offers it"
        lost = {"cheapest": any(each.is_cheapest for each in reason.rivals)}
        lost["safest"] = any(each.is_safest for each in reason.rivals)
        risks = {self.problem.suppliers[code].risk for code in self.problem.products[reason.line.product].offers}
        won = [role for role in lost if not lost[role] and (role == "cheapest" or len(risks) > 1)]
        clauses = [f"{name} is the {' and the '.join(won)}"] if won else []
        return ", and ".join([*clauses, *(self._rival(reason, rival) for rival in reason.rivals)])

    def _rival(self, reason: Reason, rival: Rival) -> str:
        roles = [role for role, has in (("cheapest", rival.is_cheapest), ("safest", rival.is_safest)) if has]
        return f"{self.names[rival.supplier]}, the {' and '.join(roles)}, {self._against(reason, rival)}"

    def _against(self, reason: Reason, rival: Rival) -> str:
        if rival.against == "dearer":
            return f"would cost {wording.money(Decimal(rival.figure), self.currency)} more"
        if rival.against == "no_room":
            return f"can deliver only {rival.figure:,} more" if rival.figure else "has no capacity left"
        if rival.against == "smallest":
            return f"would sell no fewer than {rival.figure:,}"
        if rival.when:
            return f"could deliver only {self._when(rival.when)}"
        if rival.against == "riskier":
            theirs, ours = (self.problem.suppliers[code].risk for code in (rival.supplier, reason.line.supplier))
            return f"is riskier ({theirs:.0%} against {ours:.0%})"
        if rival.against not in AGAINST and (terms := self._terms(reason)):
            return f"could take it too, but here it counts towards {terms}"
        return AGAINST.get(rival.against, "could take it too")

    def _when(self, time: Time) -> str:
        return f"on {day_text(time.day)}" if time.day else f"in {self.calendar.label(time.period)}"
