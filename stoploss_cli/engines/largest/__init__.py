"""The distribution of the year's largest loss, in closed form or from years."""
