# Hürlimann 2003, Tables 6.4 and 6.5: the Gaussian exponential premium beside the exact one.
methods: [gauss-exp]
show: value
