"""The figures of each command, as a frozen result."""
