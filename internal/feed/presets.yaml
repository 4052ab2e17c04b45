# What --feed chooses from. Each is a mapping, as a settings file could hold it.

canonical:
  - {symbol: symbol, time: time, price: price, size: size}
  - symbol: $[*].symbol
    time: $[*].time
    price: $[*].price
    size: $[*].size

alpaca:
  - filter:
      $[*].T: t
    symbol: $[*].S
    time: $[*].t
    price: $[*].p
    size: $[*].s
  - {filter: {T: t}, symbol: S, time: t, price: p, size: s}

# The futures streams also report fills that never touched the book, some at a
# price of 0. Field X marks them.
binance:
  - filter: {data.e: &trades [trade, aggTrade]}
    except: {data.X: &off-book [INSURANCE_FUND, ADL, NA]}
    symbol: data.s
    time: data.T
    price: data.p
    size: data.q
  - {filter: {e: *trades}, except: {X: *off-book}, symbol: s, time: T, price: p, size: q}

# Bybit gives live trades the type "snapshot", so the type is not looked at.
bybit:
  filter: {topic: publicTrade.*}
  symbol: data[*].s
  time: data[*].T
  price: data[*].p
  size: data[*].v

coinbase:
  - {filter: {type: match}, symbol: product_id, time: time, price: price, size: size}
  - filter:
      channel: market_trades
      events[*].type: update
    symbol: events[*].trades[*].product_id
    time: events[*].trades[*].time
    price: events[*].trades[*].price
    size: events[*].trades[*].size
    newest_first: true

finnhub:
  filter: {type: trade}
  symbol: data[*].s
  time: data[*].t
  price: data[*].p
  size: data[*].v

kraken:
  - filter: {channel: trade, type: update} # v2
    symbol: data[*].symbol
    time: data[*].timestamp
    price: data[*].price
    size: data[*].qty
  - filter: # v1
      $[-2]: trade
    symbol: $[-1]
    time: $[1][*][2]
    price: $[1][*][0]
    size: $[1][*][1]
  - {filter: {feed: trade, event: null}, symbol: product_id, time: time, price: price, size: qty} # futures

okx:
  filter: {arg.channel: [trades, trades-all], event: null}
  symbol: data[*].instId
  time: data[*].ts
  price: data[*].px
  size: data[*].sz

polygon:
  - filter:
      $[*].ev: T
    symbol: $[*].sym
    time: $[*].t
    price: $[*].p
    size: $[*].s
  - filter:
      $[*].ev: XT
    symbol: $[*].pair
    time: $[*].t
    price: $[*].p
    size: $[*].s
  - {filter: {ev: T}, symbol: sym, time: t, price: p, size: s}
  - {filter: {ev: XT}, symbol: pair, time: t, price: p, size: s}
