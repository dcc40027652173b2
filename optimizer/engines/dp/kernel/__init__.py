"""A trial of the search in C. It is compiled when Wardplan is installed, and gives the same answers as the Python."""
