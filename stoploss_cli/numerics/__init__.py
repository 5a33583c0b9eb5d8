"""Numbers with their errors, piecewise-linear functions, and the interface of a distribution."""
