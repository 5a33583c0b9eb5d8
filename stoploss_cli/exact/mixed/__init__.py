"""Parameter risk: the exact values, summed over the law of each factor."""
