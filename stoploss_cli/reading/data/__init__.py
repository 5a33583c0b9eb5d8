"""From the rows of data files to claims, and the doubts that they raise."""
