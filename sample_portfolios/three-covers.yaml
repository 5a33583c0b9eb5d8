# A stop-loss, an excess cover and a quota share at the same premium, on made-up claims.
name: Three covers
claim_number: {law: poisson, mean: 10}
severity: {law: exponential, mean: 100k}
layers:
  - {name: Stop loss, attachment: 1209277}
quote: {loading: {expected: 30%}}
scenarios:
  Excess: {layers: [{per_claim: unlimited xs 230258.5}]}
  Quota share: {layers: [{share: 10%}]}
