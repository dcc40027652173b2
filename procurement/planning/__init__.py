"""Runs, and the plan versions that they make."""
