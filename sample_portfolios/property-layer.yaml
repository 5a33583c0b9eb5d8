# A made-up property layer, 2,000,000 xs 1,000,000, priced from a list of claims.
name: Property 2m xs 1m
# 60 claims in ten years. The count is of all losses, whether or not they reach the layer.
claim_number: {law: poisson, mean: 6}
severity: {file: property-claims.csv, column: Loss}
per_claim: {inflation: 5%, deductible: 1000000, limit: 2000000}
deductibles: [0, 1000000, 2000000, 4000000, 6000000]
methods: [tg, zero-gamma, zero-tg]
layers:
  - {attachment: 0, reinstatements: [100%, 50%]}
  - {attachment: 1000000, reinstatements: [100%]}  # With an annual aggregate deductible.
