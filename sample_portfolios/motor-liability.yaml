# A motor liability renewal from a broker's workbook, developed by the chain ladder (made-up data)
name: Motor liability
currency: EUR
experience:
  file: motor-liability.xlsx
  date: Date of loss
  valuations: [At 2016, At 2017, At 2018, At 2019, At 2020, At 2021, At 2022, At 2023, At 2024, At 2025]
  years: 2016-2025
  threshold: 750k
  development: chain_ladder
  reported: chain_ladder
  priced: 2027
  index: {file: motor-liability.xlsx, year: Year, column: Wages}
  trend: 1.5%
  premium_income: {file: motor-liability.xlsx, year: Year, column: GNPI}
  rate_changes: {file: motor-liability.xlsx, year: Year, column: Rate change}
  fit: {law: pareto1, above: 2m}
subject_premium: 300m
payout: [5%, 10%, 15%, 15%, 15%, 15%, 10%, 10%, 5%]
layers:
  - {name: First, per_claim: 3m xs 3m, index_clause: {inflation: 3%}}
  - {name: Second, per_claim: 24m xs 6m, index_clause: {inflation: 3%}}
quote: {loading: {sd: 0.15}, discount: 2.5%, brokerage: 10%, expenses: 4%}
