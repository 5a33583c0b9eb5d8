"""The tables that put several portfolios, scenarios or structures side by side."""
