"""What was observed in past years: loss runs and annual results."""
