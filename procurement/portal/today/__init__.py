"""Today, its daily email, and the base view that the Suppliers and Products pages share with it."""
