"""A workspace's data in and out as files: upload, mapping, preview and export."""
