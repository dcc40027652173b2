"""Every error has one shape: the problem details of RFC 9457."""

from http import HTTPStatus
from typing import Any

from rest_framework import exceptions
from rest_framework.response import Response
from rest_framework.views import exception_handler

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict


class ConflictError(exceptions.APIException):
    status_code = 409


def problem_details(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Conflict):
        error = ConflictError(str(error))
    elif isinstance(error, BadInput):
        error = exceptions.ValidationError({"non_field_errors": error.problems})
    if (response := exception_handler(error, context)) is None:
        return None
    status = HTTPStatus(response.status_code)
    problem: dict[str, Any] = {"type": "about:blank", "title": status.phrase, "status": status.value}
    if isinstance(error, exceptions.ValidationError):
        problem |= {"detail": "The request was refused. `errors` names each cause.", "errors": response.data}
    else:
        # Django's own text for a 404 names the model that was looked in.
        problem["detail"] = "There is no such object." if status == HTTPStatus.NOT_FOUND else response.data["detail"]
    context["request"]._request.refusal = str(problem["detail"])
    response.data, response.content_type = problem, "application/problem+json"
    return response
