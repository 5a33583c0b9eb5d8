"""The tables that show the data, and what is estimated from them."""
