"""Trend, likelihoods and intervals: claims in, a model out."""
