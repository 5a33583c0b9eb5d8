"""Positions that no chain can take, from simulated years."""
