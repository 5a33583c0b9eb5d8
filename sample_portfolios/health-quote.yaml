# A made-up health quote: specific and aggregate stop-loss, with trend risk and one member on a higher deductible.
name: Health quote
parts:
  - name: Members
    claim_number: {law: fixed, count: 599}
    severity: {law: lognormal, meanlog: 7.3, sdlog: 1.6}  # One member's claims for the year.
  - name: Member with a known condition
    claim_number: {law: fixed, count: 1}
    severity: {law: lognormal, mean: 180k, cv: 0.6}
uncertainty: {severity: {cv: 5%}}  # Trend risk: all claims may turn out higher or lower together.
layers:
  - {name: Specific, per_claim: unlimited xs 75k, lasers: {Member with a known condition: 250k}}
  # It counts each member up to 75k, so the plan alone bears the laser's part from there to 250k.
  - {name: Aggregate, per_claim: {limit: 75k}, attachment: 125%, limit: 1m}
quote: {loading: {expected: 10%}, expenses: 25%, minimum: 5000, per: 7200 employee-months}
