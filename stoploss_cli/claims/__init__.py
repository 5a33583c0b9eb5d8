"""What can happen in a year: claim numbers, severities, the parts that they make, and parameter risk."""
