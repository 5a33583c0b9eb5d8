# Hürlimann 2003, Table 6.2: the Gaussian exponential model for five values of v0.
methods: ["gauss-exp:v0=8", "gauss-exp:v0=12", "gauss-exp:v0=16", "gauss-exp:v0=32", "gauss-exp:v0=inf"]
deductibles: {from: 100%, to: 1500%, step: 100%}
show: value
