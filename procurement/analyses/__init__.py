"""Analyses in the portal: asking for one, running it on a worker, showing it and attaching it to a plan."""
