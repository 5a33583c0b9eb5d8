# Hürlimann 2003, Table 6.3: the five measures of fit, over fifteen classes.
methods: [gauss-exp, zero-gamma, tg, zero-tg]
deductibles: {from: 0, to: 1500%, step: 100%}
by: sld
