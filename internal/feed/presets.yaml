# What --feed chooses from. Each is a mapping, as a settings file could hold it.

canonical:
  - {symbol: symbol, time: time, price: price, size: size, id: id, open: open, high: high, low: low}
  - {symbol: "$[*].symbol", time: "$[*].time", price: "$[*].price", size: "$[*].size", id: "$[*].id",
    open: "$[*].open", high: "$[*].high", low: "$[*].low"}
  - {filter: {kind: volume}, volume_only: true, symbol: symbol, time: time, size: size, id: id}
  - {filter: {"$[*].kind": volume}, volume_only: true, symbol: "$[*].symbol", time: "$[*].time", size: "$[*].size", id: "$[*].id"}
  - {filter: {kind: heartbeat}, heartbeat: true, time: time}
  - {filter: {"$[*].kind": heartbeat}, heartbeat: true, time: "$[*].time"}

# The conditions are those of the consolidated tapes. B is an average price on
# tapes A and B, and a plain bunched trade on C. Options have a single condition
# in other codes, and crypto has none: both take the first form.
alpaca:
  - &alpaca-array
    filter: {"$[*].T": t, "$[*].c[0]": null}
    symbol: $[*].S
    time: $[*].t
    price: $[*].p
    size: $[*].s
    id: ["$[*].x", "$[*].i"]
  - <<: *alpaca-array
    filter: {"$[*].T": t, "$[*].z": [A, B]}
    except: {"$[*].c": &alpaca-no-trade [M, Q, "9"]}
    volume_only: {"$[*].c": &tapes-a-b [B, C, G, H, N, P, R, U, V, W, Z, "4", "7"]}
    odd_lot: {"$[*].c": I}
  - <<: *alpaca-array
    filter: {"$[*].T": t}
    except: {"$[*].c": *alpaca-no-trade}
    volume_only: {"$[*].c": &other-tapes [C, G, H, N, P, R, U, V, W, Z, "4", "7"]}
    odd_lot: {"$[*].c": I}
  - &alpaca {filter: {T: t, "c[0]": null}, symbol: S, time: t, price: p, size: s, id: [x, i]}
  - {<<: *alpaca, filter: {T: t, z: [A, B]}, except: {c: *alpaca-no-trade}, volume_only: {c: *tapes-a-b}, odd_lot: {c: I}}
  - {<<: *alpaca, filter: {T: t}, except: {c: *alpaca-no-trade}, volume_only: {c: *other-tapes}, odd_lot: {c: I}}

# The futures streams also report fills that never touched the book, some at a
# price of 0. Field X marks them.
binance:
  - &binance-combined
    filter: {data.e: trade}
    except: {data.X: &off-book [INSURANCE_FUND, ADL, NA]}
    symbol: data.s
    time: data.T
    price: data.p
    size: data.q
    id: data.t
  - {<<: *binance-combined, filter: {data.e: aggTrade}, id: data.a}
  - &binance {filter: {e: trade}, except: {X: *off-book}, symbol: s, time: T, price: p, size: q, id: t}
  - {<<: *binance, filter: {e: aggTrade}, id: a}

# Bybit gives live trades the type "snapshot", so the type is not looked at.
bybit:
  filter: {topic: publicTrade.*}
  symbol: data[*].s
  time: data[*].T
  price: data[*].p
  size: data[*].v
  id: data[*].i

coinbase:
  - {filter: {type: match}, symbol: product_id, time: time, price: price, size: size, id: trade_id}
  - filter:
      channel: market_trades
      events[*].type: update
    symbol: events[*].trades[*].product_id
    time: events[*].trades[*].time
    price: events[*].trades[*].price
    size: events[*].trades[*].size
    id: events[*].trades[*].trade_id
    newest_first: true
  - {filter: {type: heartbeat}, heartbeat: true, time: time}
  - {filter: {channel: heartbeats}, heartbeat: true, time: timestamp}

# Liquidations and orders have a status, fills an order_id, and indexes no amount.
# Version 1 calls the exchange the feed.
cryptofeed:
  - &cryptofeed
    filter: {status: null, order_id: null}
    except: {exchange: null, amount: null}
    symbol: [exchange, symbol]
    time: timestamp
    price: price
    size: amount
    id: id
  - {<<: *cryptofeed, except: {feed: null, amount: null}, symbol: [feed, symbol]}

finnhub:
  filter: {type: trade}
  except: {"data[*].c": [16, 20, 39]}
  volume_only: {"data[*].c": [3, 5, 9, 10, 17, 21, 22, 25, 26, 30, 32, 37]}
  odd_lot: {"data[*].c": 12}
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
    id: data[*].trade_id
  - filter: # v1
      $[-2]: trade
    symbol: $[-1]
    time: $[1][*][2]
    price: $[1][*][0]
    size: $[1][*][1]
  - {filter: {feed: trade, event: null}, symbol: product_id, time: time, price: price, size: qty, id: uid} # futures
  - {filter: {feed: heartbeat, event: null}, heartbeat: true, time: time}

okx:
  filter: {arg.channel: [trades, trades-all], event: null}
  symbol: data[*].instId
  time: data[*].ts
  price: data[*].px
  size: data[*].sz
  id: data[*].tradeId

# An id is unique within an exchange and a reporting facility. The conditions are
# for stocks: those of XT say which side traded. Polygon's flat files are read by
# the conditions of the first form.
polygon:
  - filter: {"$[*].ev": T}
    except: {"$[*].c": &polygon-no-trade [15, 16, 38]}
    volume_only: {"$[*].c": &polygon-no-price [2, 5, 7, 10, 13, 20, 21, 22, 29, 32, 33, 52, 53]}
    odd_lot: {"$[*].c": 37}
    symbol: $[*].sym
    time: $[*].t
    price: $[*].p
    size: $[*].s
    id: ["$[*].x", "$[*].trfi", "$[*].i"]
  - {filter: {"$[*].ev": XT}, symbol: "$[*].pair", time: "$[*].t", price: "$[*].p", size: "$[*].s", id: ["$[*].x", "$[*].i"]}
  - {filter: {ev: T}, except: {c: *polygon-no-trade}, volume_only: {c: *polygon-no-price}, odd_lot: {c: 37},
    symbol: sym, time: t, price: p, size: s, id: [x, trfi, i]}
  - {filter: {ev: XT}, symbol: pair, time: t, price: p, size: s, id: [x, i]}
