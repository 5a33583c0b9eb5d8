"""Claim numbers, severities, per-claim terms, portfolios and their moments."""
