# Made-up annual results of a crop account, with a stop-loss on the loss ratio and a premium on offer.
name: Crop stop-loss
currency: EUR
annual: {file: crop-results.csv, year: Year, losses: Losses, premium: Premium, fit: {law: lognormal}}
subject_premium: 55m
layers:
  - name: First
    attachment: 100% of premium
    limit: 30% of premium
    offer: {premium: 3.5% of premium, commission: 10%, no_claims_bonus: 15%}
  - {name: Second, attachment: 130% of premium, limit: 50% of premium}
quote: {loading: {sd: 0.1}, expenses: 10%}
