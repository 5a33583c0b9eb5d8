# Kaas and Goovaerts 1986, Table 2: Poisson 1 with claims uniform on (1, 3).
name: Uniform/Poisson 1
claim_number: {law: poisson, mean: 1}
severity: {law: uniform, low: 1, high: 3}
deductibles: {from: 0, to: 20, step: 2}
