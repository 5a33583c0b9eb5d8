"""Premiums and tail probabilities by routes that share no code with the package.

A reference is a function of one amount. It returns the premium, P(S > x), and how uncertain each of the two is.
"""
