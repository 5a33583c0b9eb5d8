# Kaas and Goovaerts 1986, Table 4: Poisson 100 with claims uniform on (1, 3).
name: Uniform/Poisson 100
claim_number: {law: poisson, mean: 100}
severity: {law: uniform, low: 1, high: 3}
deductibles: {from: 180, to: 300, step: 20}
