"""The pages that join the data of a workspace with its plans: overview, suppliers and products."""
