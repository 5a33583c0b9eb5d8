# Kauppi and Ojantakanen 1969, one row of Table 1: a standardized total.
# The claims were never printed. For another row, put in its skewness.
name: Industrial fire, 10,000 claims
aggregate: {mean: 0, sd: 1, skewness: 0.541}
levels: [99%, 99.9%]
