# Kaas and Goovaerts 1986, Table 3: Poisson 10 with claims uniform on (1, 3).
name: Uniform/Poisson 10
claim_number: {law: poisson, mean: 10}
severity: {law: uniform, low: 1, high: 3}
deductibles: {from: 15, to: 65, step: 5}
