"""Many models in one pass: parameter risk, and the plausible models of an interval."""
