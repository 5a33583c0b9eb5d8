# Made up, since Kauppi and Ojantakanen 1969 do not print the claims behind Table 1.
name: Made-up fire portfolio, 1,000 claims
claim_number: {law: poisson, mean: 1000}
severity: {law: lognormal, mean: 1000, cv: 8}
per_claim: {limit: 100k}
