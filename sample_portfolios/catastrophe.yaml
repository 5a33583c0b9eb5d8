# A made-up table of storms, with a cover for each event and one for the year.
name: Storm
event_losses: {file: storm-events.csv}
layers:
  - {name: Event, per_claim: 30m xs 15m, reinstatements: 1@100%}
  - {name: Year, net_of: [Event], attachment: 25m, limit: 15m}
quote: {loading: {sd: 0.2}, expenses: 10%}
