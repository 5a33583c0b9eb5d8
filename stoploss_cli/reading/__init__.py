"""YAML, numbers, CSV files and workbooks into the model."""
