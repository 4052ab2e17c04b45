package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"ctwatch/bench/workload"
	"ctwatch/internal/tick"
)

// tradeFiles are the files of trades in ../shared/ticks, with the flags that
// read them. Files of bars are left out: they lack the repeats of real ticks.
var tradeFiles = [][]string{
	{"binance-spot-trade-combined.jsonl", "--feed", "binance"},
	{"bitstamp-btcusd-trades.csv", "--columns", "time,price,size"},
	{"coinbase-btcusd-trades-questdb.csv"},
	{"es-futures-trades-mlfinlab.csv"},
	{"finam-sber-trades-20161027.csv"},
	{"nasdaq-9-symbols-yahoo-stream-questdb.csv", "--columns", "time,symbol,_,_,price"},
}

// realMarket spreads a few real series over the standard number of symbols.
// Each symbol plays one of them round and round, from a start of its own.
type realMarket struct {
	random  *rand.Rand
	symbols []realSymbol
}

type realSymbol struct {
	name   []byte
	series []tick.Tick
	at     int
	shift  int64 // added to the times, so that they go on from lap to lap
}

func newRealMarket(ctx context.Context, h *harness) (*realMarket, error) {
	folder := filepath.Join(h.root, "..", "shared", "ticks")
	if _, err := os.Stat(folder); err != nil {
		return nil, skipped("there are no real prices in ../shared/ticks")
	}
	var files [][][]tick.Tick
	for _, args := range tradeFiles {
		lines, err := output(ctx, folder, h.program("ctwatch"), append([]string{"ticks"}, args...)...)
		if err != nil {
			return nil, err
		}
		series, err := splitBySymbol(lines)
		if err != nil {
			return nil, fmt.Errorf("the ticks of %s: %w", args[0], err)
		}
		files = append(files, series)
	}
	m := &realMarket{random: rand.New(rand.NewPCG(3, 1))}
	for i := range workload.Symbols {
		file := files[i%len(files)]
		series := file[m.random.IntN(len(file))]
		m.symbols = append(m.symbols, realSymbol{name: fmt.Appendf(nil, "R%04d", i), series: series, at: m.random.IntN(len(series))})
	}
	return m, nil
}

func splitBySymbol(lines []byte) (all [][]tick.Tick, err error) {
	bySymbol := map[string][]tick.Tick{}
	for line := range bytes.Lines(lines) {
		var t struct {
			Symbol      string
			Time        time.Time
			Price, Size float64
		}
		if err := json.Unmarshal(line, &t); err != nil {
			return nil, err
		}
		bySymbol[t.Symbol] = append(bySymbol[t.Symbol], tick.Tick{Time: t.Time.UnixNano(), Price: t.Price, Size: t.Size})
	}
	for _, symbol := range slices.Sorted(maps.Keys(bySymbol)) {
		all = append(all, bySymbol[symbol])
	}
	return all, nil
}

func (m *realMarket) next() tick.Tick {
	p := &m.symbols[m.random.IntN(len(m.symbols))]
	t := p.series[p.at]
	t.Symbol, t.Time = p.name, t.Time+p.shift
	p.at++
	if p.at == len(p.series) {
		p.at, p.shift = 0, t.Time-p.series[0].Time
	}
	return t
}
