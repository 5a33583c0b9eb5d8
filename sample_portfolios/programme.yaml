# A made-up programme per risk: three layers on each claim, and a stop-loss on what they leave.
name: Property programme
claim_number: {law: negative_binomial, mean: 120, size: 60}
severity: {law: lognormal, meanlog: 11.2, sdlog: 1.3}
per_claim: {limit: 10m}  # The largest sum insured.
subject_premium: 26m
layers:
  - {name: First, per_claim: 1m xs 1m, reinstatements: unlimited}
  - {name: Second, per_claim: 3m xs 2m, reinstatements: 3@100%}
  - {name: Third, per_claim: 5m xs 5m, reinstatements: 1@100%}
  - {name: Stop loss, per_claim: {limit: 1m}, attachment: 90% of premium, limit: 30% of premium}
quote: {loading: {sd: 0.15}, expenses: 15%, minimum: 25k}
