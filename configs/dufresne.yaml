# Dufresne and Niederhauser 1997, Tables 1 to 6: the five approximations.
methods: [normal, gamma, tg, ig, tig]
show: pct
