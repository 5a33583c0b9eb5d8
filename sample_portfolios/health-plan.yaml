# A made-up self-funded health plan: specific deductible 75,000, aggregate attachment 125%.
name: Health plan
# Members who claim in a year.
claim_number: {law: negative_binomial, mean: 420, size: 300}
# One member's claims for the year: most are routine, a few are severe.
severity:
  mixture:
    - {weight: 96%, law: lognormal, mean: 3200, cv: 1.6}
    - {weight: 4%, law: lomax, shape: 2.4, scale: 90000}
# Specific stop-loss takes what a member costs above 75,000, so the plan keeps this much.
per_claim: {inflation: 7%, limit: 75000}
deductibles: [110%, 115%, 120%, 125%, 130%]
layers:
  - {attachment: 125%, limit: 1000000}
