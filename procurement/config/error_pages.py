"""Errors that arise outside a view. A program gets them in the API's shape."""

from django.http import HttpRequest, HttpResponse
from django.views import defaults

from procurement.api.errors import problem_response


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return problem_response(400, "The request's address or its Host header cannot be used.")
    return defaults.bad_request(request, exception)


def server_error(request: HttpRequest) -> HttpResponse:
    if request.path.startswith("/api/"):
        return problem_response(500, "An internal error stopped the request. The log has the details.")
    return defaults.server_error(request)
