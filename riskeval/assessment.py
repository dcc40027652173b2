"""The result of the risk method, with every step that led to it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

LIMIT_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Assessment:
    """Matrices have suppliers as columns, except `criteria_risk` (risk type by criterion) and `by_product`."""

    max_rating: float
    criteria_risk: pd.DataFrame
    # One row per criterion, product and supplier: `value` is the raters' mean, `score` is that on the rating scale.
    by_product: pd.DataFrame
    common: pd.DataFrame
    no_data: pd.DataFrame
    non_compliance: pd.DataFrame
    total_risk: pd.DataFrame
    normalised_risk: pd.DataFrame
    computed_risk: dict[str, float]
    overrides: dict[str, float]
    warnings: tuple[str, ...]

    @property
    def supplier_risk(self) -> dict[str, float]:
        return self.computed_risk | self.overrides

    def ranking(self) -> list[str]:
        """Suppliers from the safest to the riskiest."""
        risk = self.supplier_risk
        return sorted(risk, key=lambda supplier: (risk[supplier], supplier))

    def unrated(self, supplier: str) -> list[str]:
        """The criteria for which the supplier has no value at all."""
        missing = self.no_data[supplier]
        return list(missing.index[missing])

    def criterion_weights(self) -> "pd.Series[float]":
        """A supplier's risk is the sum of its non-compliances, each times its criterion's weight."""
        return self.criteria_risk.div(self.criteria_risk.sum(axis=1), axis=0).mean().fillna(0.0)

    def barred_by_missing_ratings(self, limit: float) -> list[str]:
        """Suppliers above `limit` who could come within it once the criteria with no data are rated."""
        at_best = self.non_compliance.mask(self.no_data, 0.0).mul(self.criterion_weights(), axis=0).sum()
        return [
            supplier
            for supplier, risk in self.computed_risk.items()
            if supplier not in self.overrides and at_best[supplier] <= limit + LIMIT_SLACK < risk
        ]

    def to_json(self) -> dict[str, Any]:
        matrices = ("criteria_risk", "common", "no_data", "non_compliance", "total_risk", "normalised_risk")
        return {
            "supplier_risk": self.supplier_risk,
            "computed_risk": self.computed_risk,
            "overrides": self.overrides,
            "max_rating": self.max_rating,
            "by_product": [row | {"product": row["product"] or None} for row in self.by_product.to_dict("records")],
            **{name: getattr(self, name).to_dict("index") for name in matrices},
            "warnings": list(self.warnings),
        }
