from typing import Any

from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from procurement.accounts.models import User
from procurement.approvals.actions import ACTIONS
from procurement.approvals.review import reviews_of, submitted_plans, waiting_for
from procurement.ordering.submitting import requests_waiting_for, submitted_requests
from procurement.planning.models import Plan
from procurement.planning.staleness import StalenessCheck
from procurement.portal.plans.plan_views import PlanView
from procurement.portal.ui.views import WorkspacePage


def take_step(request: HttpRequest, plan: Plan) -> dict[str, str] | None:
    """Do what the approval panel posted. Returns what the panel must show again if the comment was refused."""
    action = request.POST.get("action", "")
    comment = request.POST.get("comment", "")
    if action not in ACTIONS:
        raise BadRequest("There is no such action.")
    assert isinstance(request.user, User)
    try:
        ACTIONS[action](plan, by=request.user, comment=comment)
    except ValidationError as error:
        return {"comment": comment, "error": error.messages[0]}
    if action == "comment":
        outcome = "Your comment is on the plan."
    elif action == "approve" and plan.state == Plan.State.SUBMITTED:
        outcome = f"Your approval is recorded. {plan} waits for another approver."
    elif action == "withdraw":
        outcome = f"{plan} is a draft again."
    else:
        outcome = f"{plan} is {plan.state}."
    messages.success(request, outcome)
    return None


class StepView(PlanView):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return redirect(self.plan)

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if refused := take_step(request, self.plan):
            return self.render_to_response(self.get_context_data(refused=refused))
        return redirect(self.plan)


class InboxView(WorkspacePage):
    template_name = "approvals/inbox.html"
    section = "inbox"

    def content(self) -> dict[str, Any]:
        mine = reviews_of(waiting_for(self.user, self.workspace))
        others = reviews_of(submitted_plans(self.workspace).exclude(pk__in=[review.plan.pk for review in mine]))
        stale = []
        if mine or others:
            staleness = StalenessCheck(self.workspace)
            stale = [review.plan for review in (*mine, *others) if staleness.outdates(review.plan)]
        my_requests = list(requests_waiting_for(self.user, self.workspace))
        return {
            "mine": mine,
            "others": others,
            "stale": stale,
            "requests": [(each, each in my_requests) for each in submitted_requests(self.workspace)],
            "my_count": len(mine) + len(my_requests),
        }
