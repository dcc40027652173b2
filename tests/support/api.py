"""Call the API as a program would."""

import json

from django.test import Client

from procurement.accounts.tokens import create_token

API = "/api/v1/workspaces/ward/"


class Api:
    def __init__(self, user, **token):
        self.client = Client(headers={"Authorization": f"Bearer {create_token(user, **token)}"})

    def __call__(self, request, body=None, **headers):
        """A request is such as "GET offers/", and a header's name has underscores."""
        method, route = request.split(" ", 1)
        address = route if route.startswith(("/", "http")) else API + route
        data = "" if body is None else json.dumps(body)
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return self.client.generic(method, address, data, "application/json", headers=headers)

    def ok(self, request, body=None, **headers):
        response = self(request, body, **headers)
        assert response.status_code < 300, response.content
        return response.json() if response.content else None

    def refused(self, request, body=None):
        response = self(request, body)
        assert (response.status_code, response["Content-Type"]) == (400, "application/problem+json"), response.content
        return {name: " ".join(causes) for name, causes in response.json()["errors"].items()}

    def rows(self, route):
        while route:
            page = self.ok(f"GET {route}")
            yield from page["results"]
            route = page["next"]
