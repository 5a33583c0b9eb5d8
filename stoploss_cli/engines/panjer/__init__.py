"""Panjer's recursion and textbook lattices."""
