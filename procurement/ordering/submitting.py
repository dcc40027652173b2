"""Submit an urgent order or an increase for approval, and say who may decide on it."""

from collections.abc import Sequence

import msgspec
from django.db.models import QuerySet

from procurement.accounts.access import Conflict, NotAllowed, why_not
from procurement.accounts.models import Role, User, Workspace
from procurement.approvals.review import Refusal, approvers_for, second_factor_refusal
from procurement.catalog.models import Supplier
from procurement.ledger.models import OrderRequest
from procurement.mail.sending import compose, notify
from procurement.ordering.request_check import RequestedLine
from procurement.webhooks.outbox import emit

State = OrderRequest.State


def submit(
    request: OrderRequest, supplier: Supplier, lines: Sequence[RequestedLine], reason: str, by: User
) -> OrderRequest:
    """Store an unsaved request whose lines have passed the check. The caller holds the workspace's lock."""
    workspace = supplier.workspace
    request.workspace = workspace
    request.supplier_id = supplier.pk
    request.supplier_name = str(supplier)
    request.lines = msgspec.to_builtins(lines)
    request.reason = reason
    request.approvers_needed = approvers_for(workspace, request.net)
    request.by = by
    request.save()
    emit(workspace, "request.submitted", request=request.pk, kind=request.kind, by=by.username)
    tell(list(still_to_ask(request)), request)
    return request


def requested_lines(request: OrderRequest) -> list[RequestedLine]:
    return msgspec.convert(request.lines, list[RequestedLine])


def tell(users: Sequence[User], request: OrderRequest) -> None:
    subject, body = compose("ordering/request_email.txt", asked=request, lines=requested_lines(request))
    workspace = Workspace.objects.filter(pk=request.workspace_id)
    notify((user.email for user in users if workspace.restrict(user).exists()), subject, body)


def approvers_of(request: OrderRequest) -> list[User]:
    return [step.by for step in request.steps.filter(kind=State.APPROVED).select_related("by").order_by("pk")]


def still_to_ask(request: OrderRequest) -> QuerySet[User]:
    members = request.workspace.membership_set.filter(role__in=[Role.APPROVER, Role.ADMIN])
    users = User.objects.filter(is_active=True, pk__in=members.values("user"))
    return users.exclude(pk=request.by_id).exclude(pk__in=request.steps.values("by")).order_by("pk")


def submitted_requests(workspace: Workspace) -> QuerySet[OrderRequest]:
    waiting = workspace.orderrequest_set.filter(state=State.SUBMITTED)
    return waiting.select_related("by", "order", "workspace").order_by("pk")


def requests_waiting_for(user: User, workspace: Workspace) -> QuerySet[OrderRequest]:
    waiting = submitted_requests(workspace).filter(workspace__in=Workspace.objects.restrict(user, Role.APPROVER))
    return waiting.exclude(by=user).exclude(steps__by=user)


def refusal(request: OrderRequest, step: State, user: User) -> Refusal:
    """The exception that says why `user` cannot take this step now. None if they can."""
    role, action = (Role.BUYER, "withdraw") if step == State.WITHDRAWN else (Role.APPROVER, "decide on")
    if reason := why_not(user, request.workspace, role, f"{action} a request"):
        return NotAllowed(reason)
    if step == State.WITHDRAWN and user.pk != request.by_id:
        return NotAllowed(f"Only {request.by}, who asked for this, can withdraw it.")
    if step != State.WITHDRAWN and (lacking := second_factor_refusal(user, request.workspace)):
        return lacking
    if step == State.APPROVED and user.pk == request.by_id:
        return NotAllowed("You asked for this, so somebody else must approve it.")
    if request.state != State.SUBMITTED:
        return Conflict(f"This request is {request.state} already.")
    if step == State.APPROVED and user in approvers_of(request):
        return Conflict("You have approved this. It waits for another approver.")
    return None
