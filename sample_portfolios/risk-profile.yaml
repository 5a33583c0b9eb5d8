# A made-up fire risk profile, priced by exposure with Swiss Re's curves.
name: Fire per risk
profile:
  file: risk-bands.csv
  premium: Premium
  loss_ratio: 55%
  sum_insured: Average sum insured
  curve: {c: Curve}
layers:
  - {name: First, per_claim: 3m xs 2m, reinstatements: 3@100%}
  - {name: Second, per_claim: 15m xs 5m, reinstatements: 1@100%}
quote: {loading: {sd: 0.1}, expenses: 10%}
