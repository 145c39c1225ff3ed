# A clearing member: the clearing house adjusts, and exdate predicts and verifies.
authority: clearing
# Each evening's report is the whole book, so a share that it lacks has no positions.
whole_book: true

# The back office writes one positions report, which repeats the contract's terms on each row, and one of cash.
files: {series: POS_*.csv, positions: POS_*.csv, closes: POS_*.csv, cash: CASH_*.csv}
columns:
  series:
    symbol: Contract
    underlying: Stock
    product: Type
    expiry: Maturity
    option_type: Right
    contract_size: Multiplier
    fixing_price: Settle
  positions: {account: Client, symbol: Contract}
  closes: {underlying: Stock, close: Spot}
  cash: {account: Client, symbol: Contract, amount: Paid}
  # The data vendor's calendar of corporate actions.
  actions:
    id: Reference
    underlying: Ticker
    issuer: Company
    kind: Event
    shares_before: Old
    shares_after: New
    amount: Cash
    settlement_price: Offer
values:
  product: {FUT: future, OPT: option}
  kind: {SPLF: split, CAPD: capital_return, TEND: early_expiry}
# Contracts are not adjusted for an ordinary dividend.
skip: {Event: DVCA}
