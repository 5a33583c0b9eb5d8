# Hürlimann 2003, Table 6.5, right: Poisson 10 with Pareto claims.
# The claims were never printed. Their moments follow from the paper's mean 204.41235
# and cv 0.63536 of the total, and the exact column is quoted from the paper.
name: Poisson 10, Pareto claims
claim_number: {law: poisson, mean: 10}
severity:
  moments: {mean: 20.441235, cv: 1.742648356956}
benchmark:
  - {deductible: 0, premium: 204.412}
  - {deductible: 60, premium: 145.338}
  - {deductible: 120, premium: 94.104}
  - {deductible: 180, premium: 57.274}
  - {deductible: 240, premium: 34.115}
  - {deductible: 300, premium: 20.521}
  - {deductible: 360, premium: 12.712}
  - {deductible: 420, premium: 8.183}
  - {deductible: 480, premium: 5.481}
  - {deductible: 540, premium: 3.806}
  - {deductible: 600, premium: 2.722}
  - {deductible: 660, premium: 1.992}
  - {deductible: 720, premium: 1.479}
  - {deductible: 780, premium: 1.107}
  - {deductible: 840, premium: 0.829}
  - {deductible: 900, premium: 0.615}
