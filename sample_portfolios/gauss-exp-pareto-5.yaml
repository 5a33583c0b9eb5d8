# Hürlimann 2003, Table 6.5, left: Poisson 5 with Pareto claims.
# The claims were never printed. Their moments follow from the paper's mean 102.20617
# and cv 0.89853 of the total, and the exact column is quoted from the paper.
name: Poisson 5, Pareto claims
claim_number: {law: poisson, mean: 5}
severity:
  moments: {mean: 20.441234, cv: 1.742636165268}
benchmark:
  - {deductible: 0, premium: 102.206}
  - {deductible: 60, premium: 52.149}
  - {deductible: 120, premium: 25.239}
  - {deductible: 180, premium: 12.853}
  - {deductible: 240, premium: 7.119}
  - {deductible: 300, premium: 4.290}
  - {deductible: 360, premium: 2.775}
  - {deductible: 420, premium: 1.897}
  - {deductible: 480, premium: 1.349}
  - {deductible: 540, premium: 0.987}
  - {deductible: 600, premium: 0.734}
  - {deductible: 660, premium: 0.552}
  - {deductible: 720, premium: 0.414}
  - {deductible: 780, premium: 0.309}
  - {deductible: 840, premium: 0.225}
  - {deductible: 900, premium: 0.158}
