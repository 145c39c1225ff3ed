# The end-of-day files of the futures and options market of India's National Stock Exchange, in its UDiFF format.
# Use it with `rulebook: nse`. Each key is also a setting, and your settings override the keys here.

files:
  # The market's daily file, or "bhavcopy", has one row for each series. Every row repeats the share's close.
  series: BhavCopy_NSE_FO_*
  closes: BhavCopy_NSE_FO_*
  # A member may put its position file in the same folder. No real one was available: its columns below are those
  # that several public programs read.
  positions: Position_NCL_FO_*

columns:
  series:
    symbol: FinInstrmNm
    series_id: FinInstrmId        # stays the same through an adjustment, and is reused after an expiry
    underlying: TckrSymb
    product: FinInstrmTp
    expiry: XpryDt
    # This moves forward when contracts end early. On that day an option's SttlmPric is the share's price.
    final_settlement_date: FininstrmActlXpryDt
    option_type: OptnTp
    strike: StrkPric
    contract_size: NewBrdLotQty
    fixing_price: SttlmPric
    open_interest: OpnIntrst
  closes:
    underlying: TckrSymb
    close: UndrlygPric
  # The position file has no symbol, so each position names its series by these terms.
  positions:
    account: ClntId
    underlying: TckrSymb
    product: FinInstrmTp
    expiry: XpryDt
    option_type: OptnTp
    strike: StrkPric
    long: PstExrcAssgndLngQty     # after the day's exercises and assignments
    short: PstExrcAssgndShrtQty

values:
  product: {STF: future, STO: option}
  option_type: {CE: call, PE: put}

# Futures and options on an index are never adjusted.
skip:
  FinInstrmTp: [IDF, IDO]

# NSE counts open interest and positions in shares. exdate divides them by the contract size.
quantities:
  series: shares
  positions: shares

# A file that is put in another day's folder is refused.
day_column: TradDt
