"""One function for each command: a portfolio in, a plain table out."""
