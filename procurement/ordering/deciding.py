"""Approve, reject or withdraw an urgent order or an increase. The page and the API both call these."""

from collections.abc import Iterator
from contextlib import contextmanager

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict, workspace_lock
from procurement.accounts.models import User
from procurement.ledger.models import OrderRequest, PurchaseOrder
from procurement.ordering import revising, urgent
from procurement.ordering.receiving import note_change, require_open
from procurement.ordering.submitting import State, approvers_of, refusal, requested_lines, tell
from procurement.ordering.validation import checked_text


def approve_request(request: OrderRequest, *, by: User, comment: str = "") -> None:
    """Give one approval. The last that is needed issues or revises the order, if the check still lets it through.

    Raises:
        NotAllowed: The user is no approver, or asked for it themselves.
        Conflict: The request has ended, or the check now holds a line back. The approval is then not stored.
    """
    with _step(request, State.APPROVED, by, comment):
        if len(approvers_of(request)) < request.approvers_needed:
            return
        try:
            request.order = urgent.issue(request) if request.kind == OrderRequest.Kind.URGENT else _revise(request)
        except BadInput as error:
            raise Conflict(" ".join(["It can no longer be ordered as it was asked for.", *error.problems])) from None
        _end(request, State.APPROVED)


def reject_request(request: OrderRequest, *, by: User, comment: str) -> None:
    """`by` is an approver, and `comment` gives the reason."""
    with _step(request, State.REJECTED, by, comment):
        _end(request, State.REJECTED)


def withdraw_request(request: OrderRequest, *, by: User, comment: str = "") -> None:
    """`by` is the buyer who asked for it."""
    with _step(request, State.WITHDRAWN, by, comment):
        _end(request, State.WITHDRAWN)


ACTIONS = {"approve": approve_request, "reject": reject_request, "withdraw": withdraw_request}


@contextmanager
def _step(request: OrderRequest, step: State, by: User, comment: str) -> Iterator[None]:
    with workspace_lock(request.workspace, by):
        request.refresh_from_db(fields=["state", "order"])
        if refused := refusal(request, step, by):
            raise refused
        comment = checked_text("comment", comment, required=step == State.REJECTED)
        request.steps.create(workspace=request.workspace, kind=step, comment=comment, by=by)
        yield


def _revise(request: OrderRequest) -> PurchaseOrder:
    order = PurchaseOrder.objects.get(pk=request.order_id or 0)
    require_open(order)
    lines = revising.checked(order, requested_lines(request))
    revising.apply(order, lines, request.reason, by=request.by, request=request)
    note_change(order)
    return order


def _end(request: OrderRequest, state: State) -> None:
    request.state = state
    request.save(update_fields=["state", "order"])
    if state != State.WITHDRAWN:
        tell([request.by], request)
