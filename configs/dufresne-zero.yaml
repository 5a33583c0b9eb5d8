# Dufresne and Niederhauser 1997, Tables 7 and 8: with the mass at zero taken out.
methods: [zero-normal, zero-gamma, zero-tg, zero-ig, zero-tig]
show: pct
