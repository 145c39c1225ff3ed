# The Australian Securities Exchange.
# A value marked "fitted" was chosen to reproduce the exchange's published figures.
# The other values are assumptions, as the exchange's rules were not read. `exdate rulebook athex` explains each key.
name: ASX
calendar: XASX
timezone: Australia/Sydney
currency: AUD
code_page: 1252
standard_size: 100
rounding:
  factor_decimals: 6                  # fitted
  size_step: 1
  size_mode: down
  option_size_step: null
  price_step: 0.0001
  strike_step: 0.01
  price_mode: half_up
  theoretical_size_decimals: 4        # fitted
  keep_size_below: 102                # fitted
payments: ratio                       # fitted
series: all
symbols: restrike
reprice_option_deals: true
timing: after_clearing
suspend_reverse_splits: false
delete_orders_above: 0.10
equalisation: true
lending: false
