# The Athens Exchange. A value marked "notices" comes from five of the exchange's notices of 2011 to 2018.
# The other values are assumptions.
name: ATHEX
calendar: ASEX                        # a calendar of the library exchange_calendars
timezone: Europe/Athens
currency: EUR
code_page: 1253                       # the Windows encoding in which this market's spreadsheets save text
standard_size: 100                    # notices: the shares of a contract that was never adjusted
rounding:
  factor_decimals: null               # null keeps the factor exact
  size_step: 1                        # notices
  size_mode: down                     # notices; or half_up
  option_size_step: null              # null rounds options' sizes like futures' sizes
  price_step: 0.0001
  strike_step: 0.0001
  price_mode: half_up                 # how prices and strikes are rounded; or down
  theoretical_size_decimals: null     # standard_size / factor is first rounded to this many decimals
  keep_size_below: null               # a standard size that would grow to less than this is left unchanged
payments: ratio                       # notices; subtract takes a payment off strikes and futures' prices
series: open_expiries                 # notices; or all
symbols: letters                      # notices: X, Y, Z, Q; or version, or restrike
reprice_option_deals: true            # false leaves the premiums of past option deals unchanged
timing: after_clearing                # the notice of 2018; the earlier ones have on_the_day
suspend_reverse_splits: true          # notices of 2011 and 2013
delete_orders_above: 0.10             # a larger price move deletes the orders on unadjusted series; null never does
equalisation: false                   # true pays cash for the value that options lose when their size is rounded
lending: true                         # notices
successor_letters: ABCDEGHIJKLMNOPRSTUVW  # notices: A; the letters of new lending series
interest:
  days_in_year: 360
