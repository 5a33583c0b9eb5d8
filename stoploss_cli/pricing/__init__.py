"""Layers, reinstatements, loadings and the quote: numbers in, numbers out."""
