# A made-up pension fund weighs a stop-loss and an excess per life against its fluctuation reserve alone.
# The members and the rates are invented; use neither for pricing.
name: Pension fund's reserve
policies:
  file: pension-members.csv
  causes:
    - amount: Death sum at risk
      rates: {file: pension-rates.csv, key: [Sex, Age], column: Death}
    - amount: Disability sum at risk
      rates: {file: pension-rates.csv, key: [Sex, Age], column: Disability}
reserve: {income: 140%, years: 5, interest: 1%}
levels: [99%]
quote: {loading: {expected: 50%}}
scenarios:
  Stop-loss: {layers: [{attachment: 300%}]}
  Excess per life: {layers: [{per_claim: unlimited xs 400k}]}
