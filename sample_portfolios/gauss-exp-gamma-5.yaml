# Hürlimann 2003, Table 6.4, left: Poisson 5 with gamma claims.
# The claims were never printed. Their moments follow from the paper's mean 103.09079
# and cv 0.97497 of the total, and the exact column is quoted from the paper.
name: Poisson 5, gamma claims
claim_number: {law: poisson, mean: 5}
severity:
  moments: {mean: 20.618158, cv: 1.93722288457}
benchmark:
  - {deductible: 0, premium: 103.091}
  - {deductible: 60, premium: 57.848}
  - {deductible: 120, premium: 31.798}
  - {deductible: 180, premium: 17.185}
  - {deductible: 240, premium: 9.167}
  - {deductible: 300, premium: 4.841}
  - {deductible: 360, premium: 2.535}
  - {deductible: 420, premium: 1.318}
  - {deductible: 480, premium: 0.682}
  - {deductible: 540, premium: 0.351}
  - {deductible: 600, premium: 0.180}
  - {deductible: 660, premium: 0.092}
  - {deductible: 720, premium: 0.047}
  - {deductible: 780, premium: 0.024}
  - {deductible: 840, premium: 0.012}
  - {deductible: 900, premium: 0.006}
