# A made-up account of three lines that move together, with a treaty for each and a stop-loss on the net.
name: Whole account
parts:
  - name: Motor
    subject_premium: 40m
    claim_number: {law: negative_binomial, mean: 7000, size: 150}
    severity: {law: gamma, mean: 4000, cv: 1.5}
  - name: Property
    subject_premium: 25m
    claim_number: {law: negative_binomial, mean: 150, size: 40}
    severity: {law: lognormal, mean: 100k, cv: 3}
    per_claim: {limit: 10m}
  - name: Storm
    subject_premium: 10m
    claim_number: {law: poisson, mean: 1.2}
    severity: {law: pareto1, shape: 1.4, min: 1m}
    per_claim: {limit: 60m}
correlation: {Motor: {Property: 0.4, Storm: 0.1}, Property: {Storm: 0.3}}
layers:
  - {name: Quota, applies_to: Motor, quota_share: 30%, commission: 25%}
  - {name: Risk, applies_to: Property, per_claim: 9m xs 1m}
  - {name: Cat, applies_to: Storm, per_claim: 35m xs 5m, reinstatements: 1@100%}
  - {name: Stop loss, net_of: [Quota, Risk, Cat], attachment: 70% of premium, limit: 20% of premium}
quote: {loading: {sd: 0.1}, expenses: 10%}
