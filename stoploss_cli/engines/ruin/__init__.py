"""The probability of ruin, and the capital that keeps it below a level: within some years, or for ever."""
