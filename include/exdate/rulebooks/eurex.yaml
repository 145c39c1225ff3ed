# Eurex. A value marked "fitted" was chosen to reproduce the exchange's published figures.
# The other values are assumptions, as the exchange's rules were not read. `exdate rulebook athex` explains each key.
name: Eurex
calendar: XEUR
timezone: Europe/Berlin
currency: EUR
code_page: 1252
standard_size: 100
rounding:
  factor_decimals: 8                  # fitted
  size_step: 0.0001                   # fitted
  size_mode: half_up                  # fitted
  option_size_step: 1                 # since 2025-11-14; null for an earlier event
  price_step: 0.0001                  # fitted
  strike_step: 0.01                   # fitted
  price_mode: half_up                 # fitted
  theoretical_size_decimals: null
  keep_size_below: null
payments: ratio                       # fitted
series: open_expiries
symbols: version
reprice_option_deals: true
timing: after_clearing
suspend_reverse_splits: false
delete_orders_above: 0.10
equalisation: true
lending: false
