from collections.abc import Mapping
from typing import Any

from rest_framework import serializers

from optimizer.options import ENGINES, MAX_TIME_LIMIT, MODES
from procurement.planning.models import Plan, Run


class StrictSerializer(serializers.Serializer[Any]):
    """Refuses a field that it does not know: a misspelt one would otherwise change the result unnoticed."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := [name for name in data if name not in self.fields]):
            raise serializers.ValidationError({ascii(name)[1:-1]: ["There is no such field."] for name in unknown})
        return super().to_internal_value(data)


class RunRequestSerializer(StrictSerializer):
    scenario = serializers.CharField(required=False, allow_null=True)
    mode = serializers.ChoiceField(MODES, required=False)
    as_of = serializers.IntegerField(required=False, min_value=1)
    engine = serializers.ChoiceField(ENGINES, required=False)
    base = serializers.IntegerField(required=False, allow_null=True)
    gap = serializers.FloatField(required=False, min_value=0)
    time_limit = serializers.FloatField(required=False, min_value=0, max_value=MAX_TIME_LIMIT)

    def validate_base(self, pk: int | None) -> Plan | None:
        plan: Plan | None = self.context["workspace"].plan_set.filter(pk=pk).first()
        if pk is not None and plan is None:
            raise serializers.ValidationError("This workspace has no plan with this id.")
        return plan


class RunSerializer(serializers.ModelSerializer[Run]):
    plan = serializers.PrimaryKeyRelatedField[Plan](read_only=True)
    scenario = serializers.SerializerMethodField()

    class Meta:
        model = Run
        fields = ["id", "status", "plan", "error", "scenario", "mode", "as_of", "engine", "base", "gap", "time_limit"]

    def get_scenario(self, run: Run) -> str | None:
        return run.scenario or None


class StepSerializer(StrictSerializer):
    comment = serializers.CharField(required=False, allow_blank=True, default="")
