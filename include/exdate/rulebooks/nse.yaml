# India's National Stock Exchange.
# A value marked "fitted" was chosen to reproduce the exchange's published figures.
# The other values are assumptions, as the exchange's rules were not read. `exdate rulebook athex` explains each key.
name: NSE
calendar: XBOM                        # Bombay's calendar, since no library has one for NSE
timezone: Asia/Kolkata
currency: INR
code_page: 1252
standard_size: 100                    # only for expected_size and examples, since lot sizes differ by share
rounding:
  factor_decimals: 6                  # fitted
  size_step: 1                        # fitted
  size_mode: half_up                  # fitted
  option_size_step: null
  price_step: 0.05                    # fitted
  strike_step: 0.05                   # fitted
  price_mode: half_up                 # fitted
  theoretical_size_decimals: null
  keep_size_below: null
payments: subtract                    # fitted
series: all                           # fitted
symbols: restrike                     # fitted: the exchange lists a series by its new strike
reprice_option_deals: true
timing: after_clearing
suspend_reverse_splits: false
delete_orders_above: 0.10
equalisation: false
lending: false
