"""The exact law of the total, with an error for every value. docs/engine.md explains the method."""
