"""The REST API. Its routes call the same functions as the pages."""
