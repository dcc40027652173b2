"""A workspace's usage, and the forecasts that are made from it."""
