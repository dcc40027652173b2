import io
import os
import re

import hypothesis
import schemathesis
from django.core.handlers.wsgi import WSGIHandler
from django.core.management import call_command
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, transaction
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from procurement.accounts.tokens import create_token
from tests.support.filled import fill

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
EXAMPLES = 150 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 3
CODES = {"suppliers": "A", "products": "MASK", "criteria": "Quality", "scenarios": "B fails", "orders": "WARD-00001"}
IDS = {"analyses": "analysis", "stretches": "stretch", "webhooks": "webhook", "order_requests": "request"}


def test_the_schema_is_valid_and_has_no_warnings():
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=io.StringIO())


def test_the_reference_loads_nothing_from_another_host(db, client):
    page = client.get("/api/v1/docs/").text
    assert all(client.get(link).status_code == 200 for link in re.findall(r'(?:src|href)="([^"]+)"', page))
    assert "//" not in page


def test_generated_requests_get_no_5xx_and_no_answer_outside_the_schema(workspace, cast, settings):
    """In this process and with no worker, so that no webhook which it invents is ever called."""
    settings.API_REQUESTS_PER_MINUTE = 10**6
    ids, headers = fill(workspace, cast), {"Authorization": f"Bearer {create_token(cast.admin)}"}
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    try:
        schema, statuses = schemathesis.openapi.from_wsgi("/api/v1/schema/", WSGIHandler()), []
        for operation in (result.ok() for result in schema.get_all_operations()):
            subject = operation.path.removeprefix("/api/v1/workspaces/{slug}/").split("/")[0]
            known = "message" if "messages" in operation.path else IDS.get(subject, subject.removesuffix("s"))
            own = {"slug": "ward", "code": CODES.get(subject), "id": ids.get(known), "line": ids["plan_line"]}
            takes_input = bool(list(operation.query) or list(operation.body))
            for mode in [mode for mode in schemathesis.GenerationMode if takes_input or mode.is_positive]:
                statuses += fuzz(
                    operation, mode, {name: own[name] for name in re.findall(r"{(\w+)}", operation.path)}, headers
                )
    finally:
        for signal in (request_started, request_finished):
            signal.connect(close_old_connections)
    assert sum(status < 300 for status in statuses) > len(statuses) / 8


def fuzz(operation, mode, path, headers):
    statuses = []

    @hypothesis.given(operation.as_strategy(generation_mode=mode))
    @hypothesis.settings(max_examples=EXAMPLES, suppress_health_check=list(hypothesis.HealthCheck), phases=["generate"])
    def attempt(case):
        # Made-up ids and tags would keep nearly every request from reaching its action.
        case.path_parameters = path
        (case.headers or {}).pop("If-Match", None)
        with transaction.atomic():
            response = case.call(headers=headers)
            transaction.set_rollback(True)
        case.validate_response(response, checks=CHECKS)
        statuses.append(response.status_code)

    try:
        attempt()
    except (hypothesis.errors.Unsatisfiable, schemathesis.core.control.SkipTest):
        assert mode.is_negative
    return statuses
