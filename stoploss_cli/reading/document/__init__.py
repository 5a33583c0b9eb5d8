"""The portfolio file as a document: its nodes, its keys, and changes to it."""
