"""Parts that a copula joins."""
