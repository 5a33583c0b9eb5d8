# Hürlimann, Normal-Laplace, Tables 4.1 to 4.3: a claim known by four moments.
# No claim that is never negative has these moments, hence the warning.
name: Normal-Laplace example
claim_number: {law: negative_binomial, mean: 10, size: 10}
severity:
  moments: {mean: 100, sd: 250, skewness: 0.016, excess_kurtosis: 8.788}
levels: [80%, 90%, 95%, 99%]
