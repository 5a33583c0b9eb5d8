# A made-up motor fleet, with comments that teach the format.
# Try:  stoploss premiums portfolio.yaml    or    stoploss percentiles --method nl
name: Motor fleet

# How many claims a year. Other laws: negative_binomial (mean, size), binomial
# (trials, prob), geometric, logarithmic, fixed. Add p0 to set P(no claim).
claim_number: {law: poisson, mean: 200}

# The size of one claim. Other laws include gamma, exponential, weibull,
# lomax, pareto1, generalized_pareto, burr, beta and mbbefd. Or:
#   severity: {law: gamma, mean: 2250, cv: 1.8}
#   severity: {amounts: [1000, 5000], probabilities: [0.8, 0.2]}
#   severity: {file: claims.csv, column: Amount}
#   severity: {moments: {mean: 2250, sd: 4000, skewness: 11}}
severity: {law: lognormal, meanlog: 7, sdlog: 1.2}

# Terms on each claim, if there are any:
#   per_claim: {inflation: 3%, deductible: 500, limit: 100000, share: 80%}

# Deductibles on the year's total: a range, or a list such as [500000, 125%],
# where a percentage is of the expected total. Leave it out for round numbers.
deductibles: {from: 450000, to: 700000, step: 50000}

# The levels for `stoploss percentiles`.
levels: [90%, 95%, 99%, 99.5%, 99.9%]

# The covers for `stoploss layers` and `stoploss report -o quote.html`. These are
# on the year's total; one on each claim is {per_claim: 50k xs 25k}.
# To start from a loss run or a census, see `stoploss init --list`.
layers:
  - {attachment: 500000, limit: 100000}
  - {attachment: 600000, limit: 200000, share: 50%}
