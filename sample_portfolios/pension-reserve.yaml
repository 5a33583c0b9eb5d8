# A made-up pension fund weighs a stop-loss and an excess per life against its fluctuation reserve alone.
# The members and the rates are invented; use neither for pricing.
name: Pension fund
policies:
  file: census-members.csv
  amount: Sum at risk
  age: {born: Date of birth, at: 2027-01-01}
  rates: {file: census-table.csv, key: {Age: x}, column: {by: Sex, M: qx, F: qy}, unit: ‰}
reserve: {income: 150%, years: 5, interest: 1%}
quote: {loading: {expected: 50%}}
scenarios:
  Stop-loss: {layers: [{attachment: 250k}]}
  Excess per life: {layers: [{per_claim: unlimited xs 250k}]}
