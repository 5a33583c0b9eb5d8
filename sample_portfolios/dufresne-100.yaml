# Dufresne and Niederhauser 1997, Tables 3 and 4: Poisson 100 with gamma claims.
name: Gamma/Poisson 100
claim_number: {law: poisson, mean: 100}
severity: {law: gamma, shape: 2, rate: 0.002}
deductibles: {from: 110000, to: 130000, step: 5000}
