# Dufresne and Niederhauser 1997, Tables 5 to 8: the pension fund PK-230.
# Its members were never printed, so the exact column is quoted from the paper.
name: Pension fund PK-230
aggregate:
  mean: 66478.19
  variance: 7.041421e9
  third_central_moment: 1.117903e15  # The tables follow from this; the text has 1.119695e15.
  p0: 0.287247
benchmark:
  - {deductible: 280000, cdf: 0.97145, premium: 2230.10}
  - {deductible: 290000, cdf: 0.97523, premium: 1963.16}
  - {deductible: 300000, cdf: 0.97843, premium: 1729.71}
  - {deductible: 360000, cdf: 0.98965, premium: 814.74}
  - {deductible: 370000, cdf: 0.99070, premium: 715.94}
  - {deductible: 380000, cdf: 0.99181, premium: 628.10}
