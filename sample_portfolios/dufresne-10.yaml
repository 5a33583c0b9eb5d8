# Dufresne and Niederhauser 1997, Tables 1 and 2: Poisson 10 with gamma claims.
name: Gamma/Poisson 10
claim_number: {law: poisson, mean: 10}
severity: {law: gamma, shape: 2, rate: 0.002}
deductibles: {from: 13000, to: 21000, step: 1000}
