"""The keys that describe the claims, and their data files."""
