"""The keys of a portfolio file with their usual ranges, which the readers use, and the JSON Schema of each.

The schema knows keys in lower case only, and takes any text with a digit for a number; the reader has the last word.
"""
