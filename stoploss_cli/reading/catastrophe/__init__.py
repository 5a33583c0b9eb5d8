"""A catastrophe model's tables of events and of years."""
