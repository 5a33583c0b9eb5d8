"""One step, before any reading, that turns the usual spellings into the documented ones."""
