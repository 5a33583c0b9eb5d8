"""Which rows of a grid hold data, and what each of the others is."""
