"""A report before it is written: its sections, and what the client may see of them."""
