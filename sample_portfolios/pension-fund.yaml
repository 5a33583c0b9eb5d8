# A made-up pension fund: a census with death and disability, in the individual model.
# The members and the rates are invented; use neither for pricing.
name: Pension fund
policies:
  file: pension-members.csv
  causes:  # At most one of them happens to a member.
    - amount: Death sum at risk  # Negative where a death frees reserves.
      rates: {file: pension-rates.csv, key: [Sex, Age], column: Death}
    - amount: Disability sum at risk
      rates: {file: pension-rates.csv, key: [Sex, Age], column: Disability}
model: individual  # Or collective, or {hybrid: 20}.
deductibles: [100%, 150%, 200%, 300%, 400%]
methods: [normal, tg, tig, zero-tg]
layers:
  - {attachment: 200%, limit: 1000000}
