from dataclasses import asdict
from typing import Any

from django.core.exceptions import ValidationError
from django.shortcuts import get_object_or_404
from django.urls import reverse
from rest_framework import exceptions
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from optimizer import Options
from procurement.accounts.access import require_role
from procurement.accounts.models import Role, User, Workspace
from procurement.api.serializers import RunRequestSerializer, RunSerializer, StepSerializer
from procurement.approvals.actions import ACTIONS
from procurement.planning.comparison import Today
from procurement.planning.models import Plan
from procurement.planning.runs import request_run
from procurement.planning.versions import read_plan


class NoSuchRoute(APIView):
    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        raise exceptions.NotFound


class WorkspaceRoute(APIView):
    workspace: Workspace
    user: User

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        assert isinstance(request.user, User)
        self.user = request.user
        self.workspace = get_object_or_404(Workspace.objects.restrict(self.user), slug=kwargs["slug"])


class RunsRoute(WorkspaceRoute):
    def post(self, request: Request, slug: str) -> Response:
        require_role(self.user, self.workspace, Role.BUYER, "make a plan")
        given = RunRequestSerializer(data=request.data, context={"workspace": self.workspace})
        given.is_valid(raise_exception=True)
        base = given.validated_data.pop("base", None)
        run = request_run(self.workspace, Options(**given.validated_data), by=self.user, base=base)
        return Response(RunSerializer(run).data, 202, headers={"Location": reverse("api-run", args=[slug, run.pk])})


class RunRoute(WorkspaceRoute):
    def get(self, request: Request, slug: str, pk: int) -> Response:
        # In one query, so that the status and the plan are of the same moment.
        runs = self.workspace.run_set.defer("base_orders").select_related("plan")
        return Response(RunSerializer(get_object_or_404(runs, pk=pk)).data)


class PlanRoute(WorkspaceRoute):
    def get(self, request: Request, slug: str, pk: int) -> Response:
        return _plan_response(get_object_or_404(self.workspace.plan_set, pk=pk))


class StepRoute(WorkspaceRoute):
    step = ""

    def post(self, request: Request, slug: str, pk: int) -> Response:
        plan = get_object_or_404(self.workspace.plan_set, pk=pk)
        given = StepSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        try:
            ACTIONS[self.step](plan, by=self.user, comment=given.validated_data["comment"])
        except ValidationError as error:
            raise exceptions.ValidationError({"comment": error.messages}) from error
        return _plan_response(plan)


def _plan_response(plan: Plan) -> Response:
    changes = [asdict(change) for change in Today(plan.workspace).changes_since(plan)]
    return Response(
        {
            "stale": bool(changes),
            "changes": changes,
            "id": plan.pk,
            "version": plan.version,
            "state": plan.state,
            "digest": plan.digest,
            **read_plan(plan).to_json(),
        }
    )
