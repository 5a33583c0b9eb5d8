# Hürlimann 2003, Table 6.4, right: Poisson 10 with gamma claims.
# The claims were never printed. Their moments follow from the paper's mean 206.18158
# and cv 0.68941 of the total, and the exact column is quoted from the paper.
name: Poisson 10, gamma claims
claim_number: {law: poisson, mean: 10}
severity:
  moments: {mean: 20.618158, cv: 1.937230363431}
benchmark:
  - {deductible: 0, premium: 206.182}
  - {deductible: 60, premium: 148.966}
  - {deductible: 120, premium: 101.881}
  - {deductible: 180, premium: 66.835}
  - {deductible: 240, premium: 42.435}
  - {deductible: 300, premium: 26.246}
  - {deductible: 360, premium: 15.886}
  - {deductible: 420, premium: 9.444}
  - {deductible: 480, premium: 5.529}
  - {deductible: 540, premium: 3.195}
  - {deductible: 600, premium: 1.825}
  - {deductible: 660, premium: 1.032}
  - {deductible: 720, premium: 0.578}
  - {deductible: 780, premium: 0.321}
  - {deductible: 840, premium: 0.177}
  - {deductible: 900, premium: 0.097}
