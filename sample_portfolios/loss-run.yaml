# A made-up loss run: ten years of large claims, trended, with a fitted tail, priced as a programme per risk.
name: Property per risk
experience:
  file: loss-run.csv
  amount: Incurred
  date: Date of loss
  years: 2016-2025
  priced: 2027
  threshold: 250k  # Claims of at least this much were reported.
  trend: 4%
  exposure: {2016: 30, 2017: 31, 2018: 33, 2019: 34, 2020: 34, 2021: 36, 2022: 38, 2023: 40, 2024: 41, 2025: 43, 2027: 45}
  reported: {2024: 95%, 2025: 75%}
  fit: {law: generalized_pareto, above: 600k}
subject_premium: 45m
layers:
  - {name: First, per_claim: 1m xs 1m, attachment: 1m, reinstatements: unlimited}
  - {name: Second, per_claim: 3m xs 2m, reinstatements: 3@100%}
  - {name: Third, per_claim: 5m xs 5m, reinstatements: 1@100%}
quote: {loading: {sd: 0.15}, expenses: 15%, minimum: 25k}
