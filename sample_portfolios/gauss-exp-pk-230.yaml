# Hürlimann 2003, Tables 6.1 and 6.2: the pension fund PK-230.
# The claims were never printed. Their moments follow from the paper's mean 67000
# and cv 1.2737 of the total, and the exact column is quoted from the paper.
name: PK-230 as compound Poisson
claim_number: {law: poisson, mean: 1.23}
severity:
  moments: {mean: 54471.54471545, cv: 0.9977190880704, max: 487000}
benchmark:
  - {deductible: 67000, premium: 32000}
  - {deductible: 134000, premium: 14308}
  - {deductible: 201000, premium: 6368}
  - {deductible: 268000, premium: 2762}
  - {deductible: 335000, premium: 1186}
  - {deductible: 402000, premium: 500}
  - {deductible: 469000, premium: 198}
  - {deductible: 536000, premium: 78}
  - {deductible: 603000, premium: 30}
  - {deductible: 670000, premium: 12}
  - {deductible: 737000, premium: 4}
  - {deductible: 804000, premium: 2}
  - {deductible: 871000, premium: 1}
  - {deductible: 938000, premium: 0}
  - {deductible: 1005000, premium: 0}
