# Hürlimann, Normal-Laplace, Table 4.3: deviations from the Normal-Laplace percentiles.
methods: [gamma, tg, tig, tg-tig, ne, tg-ne, tig-ne, nl]
levels: [80%, 90%, 95%, 99%]
relative_to: nl
show: deviation
