# Kaas and Goovaerts 1986, Tables 2 to 4: the four bounds.
methods: [upper-range, upper-variance, lower-variance, lower-range]
show: pct
