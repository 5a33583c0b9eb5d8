# A made-up pension fund's stop-loss, from a census with dates of birth and a table laid out as they are published.
# The members and the rates are invented; use neither for pricing.
name: Pension fund stop-loss
policies:
  file: census-members.csv
  amount: Sum at risk
  age: {born: Date of birth, at: 2027-01-01, rule: last}
  rates:
    file: census-table.csv
    key: {Age: x}  # The census's column, and the table's name for it.
    column: {by: Sex, M: qx, F: qy}
    unit: ‰
    factor: 90%  # The fund's deaths have run at 90% of the table.
layers:
  - {name: Stop-loss, attachment: 250k, limit: 1.5m}
quote: {loading: {sd: 0.1}, expenses: 10%, per: 10.2m payroll}
