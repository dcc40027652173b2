"""From any sheets to a case, a history of usage and counts of stock. `upload.take_in` does it all. No Django."""
