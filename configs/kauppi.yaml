# Kauppi and Ojantakanen 1969, Table 1: standardized percentiles. Their (8) is cornish-fisher less np.
methods: ["monte-carlo:years=10000", esscher, np, cornish-fisher]
levels: [99%, 99.9%]
standardized: true
show: value
