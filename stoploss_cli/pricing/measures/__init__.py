"""What is measured on a distribution: the mean, sd and loadings of a layer, and intervals."""
