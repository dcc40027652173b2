"""Where a plan's approval stands, and who may take which step. Buttons and actions both ask here."""

from decimal import Decimal
from functools import cached_property

from django.db.models import Exists, Max, OuterRef, Prefetch, Q, QuerySet

from procurement.accounts.access import Conflict, NotAllowed, has_role, why_not
from procurement.accounts.models import Role, SecondFactor, User, Workspace
from procurement.approvals.editors import Editor, editors_of
from procurement.approvals.models import Step
from procurement.planning.models import LARGE_FIELDS, Plan

Refusal = NotAllowed | Conflict | None


class Review:
    """Where one plan's approval stands. `steps` saves a query if the plan's steps have been read already."""

    def __init__(self, plan: Plan, steps: list[Step] | None = None) -> None:
        self.plan = plan
        self.steps = list(plan.steps.select_related("by").order_by("pk")) if steps is None else steps
        self.submissions = [step for step in self.steps if step.kind == Step.Kind.SUBMITTED]
        self.submission = self.submissions[-1] if self.submissions else None
        # Approvals that were given before a withdrawal do not count again.
        self.approvers = [
            step.by
            for step in self.steps
            if step.kind == Step.Kind.APPROVED and self.submission and step.pk > self.submission.pk
        ]

    @property
    def needed(self) -> int:
        """How many approvals the plan needs.

        The number is fixed on submitting. A draft needs what the tiers say now, but never fewer than it once needed.
        """
        fixed = [step.approvers_needed or 1 for step in self.submissions]
        if self.plan.state != Plan.State.DRAFT:
            return fixed[-1]
        return max([approvers_for(self.plan.workspace, self.plan.spend), *fixed])

    @cached_property
    def editors(self) -> list[Editor]:
        return editors_of(self.plan)

    @cached_property
    def bars_editors(self) -> bool:
        """Whether those who changed the plan's data may not approve it."""
        is_the_rule = Workspace.objects.filter(pk=self.plan.workspace_id, bars_editors=True)
        return any(step.bars_editors for step in self.submissions) or is_the_rule.exists()

    @property
    def barred_ids(self) -> list[int]:
        return [editor.user_id for editor in self.editors if editor.user_id] if self.bars_editors else []

    @property
    def approvers_who_edited(self) -> list[User]:
        edited = {editor.user_id for editor in self.editors}
        return [user for user in self.approvers if user.pk in edited]

    def still_to_ask(self) -> QuerySet[User]:
        """The members who could give an approval that is still missing."""
        involved = [
            self.plan.created_by_id,
            *(step.by_id for step in self.submissions),
            *(by.pk for by in self.approvers),
            *self.barred_ids,
        ]
        members = self.plan.workspace.membership_set.filter(role__in=[Role.APPROVER, Role.ADMIN])
        users = User.objects.filter(is_active=True, pk__in=members.values("user"))
        return users.exclude(pk__in=involved).order_by("pk")

    def refusal(self, kind: Step.Kind, user: User) -> Refusal:
        """The exception that says why `user` cannot take this kind of step now. None if they can."""
        rule = {
            Step.Kind.SUBMITTED: self._submitting,
            Step.Kind.APPROVED: self._approving,
            Step.Kind.REJECTED: self._rejecting,
            Step.Kind.WITHDRAWN: self._withdrawing,
            Step.Kind.COMMENTED: self._commenting,
        }[kind]
        return rule(user)

    def _submitting(self, user: User) -> Refusal:
        return self._role(user, Role.BUYER, "submit a plan") or self._state(Plan.State.DRAFT, "submitted")

    def _approving(self, user: User) -> Refusal:
        refusal = self._role(user, Role.APPROVER, "approve a plan") or second_factor_refusal(user, self.plan.workspace)
        if refusal:
            return refusal
        if user.pk == self.plan.created_by_id:
            return NotAllowed("You ran this plan, so somebody else must approve it.")
        if any(step.by_id == user.pk for step in self.submissions):
            return NotAllowed("You submitted this plan, so somebody else must approve it.")
        if refusal := self._state(Plan.State.SUBMITTED, "approved"):
            return refusal
        if user.pk in self.barred_ids:
            return NotAllowed("You changed this plan's data, so in this workspace somebody else must approve it.")
        if user in self.approvers:
            return Conflict("You have approved this plan. It waits for another approver.")
        return None

    def _rejecting(self, user: User) -> Refusal:
        refusal = self._role(user, Role.APPROVER, "reject a plan") or second_factor_refusal(user, self.plan.workspace)
        return refusal or self._state(Plan.State.SUBMITTED, "rejected")

    def _withdrawing(self, user: User) -> Refusal:
        refusal = self._role(user, Role.BUYER, "withdraw a plan") or self._state(Plan.State.SUBMITTED, "withdrawn")
        if refusal:
            return refusal
        if self.submission and self.submission.by_id != user.pk:
            return NotAllowed(f"Only {self.submission.by}, who submitted this plan, can withdraw it.")
        return None

    def _commenting(self, user: User) -> Refusal:
        if any(has_role(user, self.plan.workspace, role) for role in (Role.BUYER, Role.APPROVER)):
            return None
        return NotAllowed("Only a buyer or an approver can comment.")

    def _role(self, user: User, role: Role, action: str) -> Refusal:
        reason = why_not(user, self.plan.workspace, role, action)
        return NotAllowed(reason) if reason else None

    def _state(self, wanted: Plan.State, done: str) -> Refusal:
        if self.plan.state == wanted:
            return None
        state = "a draft" if self.plan.state == Plan.State.DRAFT else self.plan.state
        return Conflict(f"This plan is {state}, and only a {wanted.value} plan can be {done}.")


def approvers_for(workspace: Workspace, amount: Decimal) -> int:
    """How many approvals the value tiers ask for."""
    return int(workspace.tier_set.filter(above__lt=amount).aggregate(most=Max("approvers"))["most"] or 1)


def second_factor_refusal(user: User, workspace: Workspace) -> Refusal:
    """The middleware has asked a session for its code. An API token counts only if it is newer than the factor."""
    if not workspace.requires_two_factor:
        return None
    factor = SecondFactor.objects.filter(user=user).first()
    if factor is None:
        return NotAllowed("This workspace requires two-factor sign-in of its approvers. Set it up under Account.")
    if user.token_made_at and user.token_made_at < factor.created_at:
        return NotAllowed(
            "This token is older than your two-factor sign-in, so it cannot decide on a plan or an order."
        )
    return None


def submitted_plans(workspace: Workspace) -> QuerySet[Plan]:
    """The plans that wait for a decision, oldest first."""
    return workspace.plan_set.filter(state=Plan.State.SUBMITTED).defer(*LARGE_FIELDS).order_by("version")


def waiting_for(user: User, workspace: Workspace) -> QuerySet[Plan]:
    """The plans that `user` can approve. This repeats `Review`'s rules as queries, since every page counts them."""
    steps = Step.objects.filter(plan=OuterRef("pk"))
    later_submission = Step.objects.filter(plan=OuterRef("plan"), kind=Step.Kind.SUBMITTED, pk__gt=OuterRef("pk"))
    submitted = Q(kind=Step.Kind.SUBMITTED)
    approved_since_last_submission = Q(~Exists(later_submission), kind=Step.Kind.APPROVED)
    involved = steps.filter(submitted | approved_since_last_submission, by=user)
    plans = submitted_plans(workspace).filter(workspace__in=Workspace.objects.restrict(user, Role.APPROVER))
    plans = plans.exclude(created_by=user).exclude(Exists(involved))
    under_the_rule = plans.filter(Q(workspace__bars_editors=True) | Exists(steps.filter(bars_editors=True)))
    edited = [plan.pk for plan in under_the_rule if user.pk in {editor.user_id for editor in editors_of(plan)}]
    return plans.exclude(pk__in=edited)


def reviews_of(plans: QuerySet[Plan]) -> list[Review]:
    steps = Prefetch("steps", Step.objects.select_related("by").order_by("pk"), to_attr="steps_read")
    return [Review(plan, vars(plan)["steps_read"]) for plan in plans.prefetch_related(steps)]
