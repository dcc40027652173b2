"""Supplier risk: ratings in, every matrix of the method out."""

from riskeval.assessment import Assessment
from riskeval.inputs import Criterion, Rating, RatingError
from riskeval.method import assess

__all__ = ["Assessment", "Criterion", "Rating", "RatingError", "assess"]
