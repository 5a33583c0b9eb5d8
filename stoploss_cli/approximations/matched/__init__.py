"""From moments alone: a law that has them, and the range over the extreme laws that have them."""
