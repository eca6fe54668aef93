"""A contract and a model into a price."""
