"""Suppliers' measured performance, the ratings that it feeds, and their risk over time."""
