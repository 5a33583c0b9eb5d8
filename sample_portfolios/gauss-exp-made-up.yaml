# Made up, since Hürlimann 2003 does not print the claims behind Table 6.3.
# Like the paper's funds, it has few claims that vary much.
name: Made-up small fund
claim_number: {law: poisson, mean: 1.25}
severity: {law: gamma, mean: 50k, cv: 1}
