from typing import Any

from django.template import Context, Library

from procurement.approvals.editors import reviewed_before
from procurement.approvals.models import Step
from procurement.approvals.review import Review
from procurement.planning.models import Plan
from procurement.portal.approvals.contents import contents_of

register = Library()

BUTTONS = {
    Plan.State.DRAFT: [("submit", "Submit for approval", Step.Kind.SUBMITTED)],
    Plan.State.SUBMITTED: [
        ("approve", "Approve", Step.Kind.APPROVED),
        ("reject", "Reject", Step.Kind.REJECTED),
        ("withdraw", "Withdraw", Step.Kind.WITHDRAWN),
    ],
}


@register.inclusion_tag("approvals/panel.html", takes_context=True)
def approval_panel(context: Context, plan: Plan, post_to: str, with_contents: bool = False) -> dict[str, Any]:
    review = Review(plan)
    offered = [*BUTTONS.get(Plan.State(plan.state), []), ("comment", "Add a comment", Step.Kind.COMMENTED)]
    undecided = plan.state in BUTTONS
    to_ask = list(review.still_to_ask()) if undecided else []
    given = len(review.approvers) if plan.state == Plan.State.SUBMITTED else 0
    missing = review.needed - given
    return {
        "plan": plan,
        "review": review,
        "post_to": post_to,
        "buttons": [(action, label, review.refusal(kind, context["user"])) for action, label, kind in offered],
        "can_reject": plan.state == Plan.State.SUBMITTED,
        "contents": contents_of(plan) if with_contents or plan.state == Plan.State.SUBMITTED else None,
        "to_ask": to_ask,
        "user": context["user"],
        "reviewed_before": reviewed_before(plan),
        "too_few": undecided and len(to_ask) < missing,
        "replaces": plan.workspace.plan_set.filter(state=Plan.State.APPROVED).first() if undecided else None,
        "refused": context.get("refused"),
    }
