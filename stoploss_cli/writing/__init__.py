"""A table into each format, and charts."""
