"""Accuracy and speed beside the peers, and whole runs against the floor. None of this runs in CI."""
