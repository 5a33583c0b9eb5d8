# Hürlimann, Normal-Laplace, Table 4.2: percentiles.
methods: [gamma, tg, tig, tg-tig, ne, tg-ne, tig-ne, nl]
levels: [80%, 90%, 95%, 99%]
show: value
