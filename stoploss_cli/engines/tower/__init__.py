"""Positions in a tower of layers with annual terms, by a chain over the counts of claims in its bands."""
