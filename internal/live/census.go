package live

import (
	"iter"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/time/rate"

	"ctwatch/internal/metrics"
	"ctwatch/internal/tick"
)

// census knows which partition holds each symbol, to notice one that arrives on
// several. Each of those sees only some of its ticks, and so wrong shapes.
type census struct {
	log       zerolog.Logger
	metrics   *metrics.Metrics
	complaint rate.Sometimes

	mu    sync.Mutex
	homes map[string]map[string]home // by topic and symbol
}

type home struct {
	partition int32
	reported  bool
}

func newCensus(log zerolog.Logger, m *metrics.Metrics) *census {
	return &census{log: log, metrics: m, complaint: rate.Sometimes{First: 3, Interval: time.Minute}, homes: map[string]map[string]home{}}
}

// restore enters the symbols of a checkpoint. It reports none: one that moved
// when partitions were added stays in its old partition's state for days.
func (c *census) restore(source tick.Source, symbols iter.Seq[string]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.homes[source.Topic] == nil {
		c.homes[source.Topic] = map[string]home{}
	}
	for symbol := range symbols {
		c.homes[source.Topic][symbol] = home{partition: int32(source.Partition)}
	}
}

// note records that a partition has gained or dropped a symbol.
func (c *census) note(source tick.Source, symbol string, added bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	homes := c.homes[source.Topic]
	switch h, known := homes[symbol]; {
	case added && known:
		c.compare(source, symbol)
	case added:
		homes[symbol] = home{partition: int32(source.Partition)}
	case int(h.partition) == source.Partition:
		delete(homes, symbol)
	}
}

func (c *census) forget(source tick.Source, symbols iter.Seq[string]) {
	for symbol := range symbols {
		c.note(source, symbol, false)
	}
}

// sighted takes word that a partition, perhaps another instance's, has symbols.
func (c *census) sighted(source tick.Source, symbols []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, symbol := range symbols {
		c.compare(source, symbol)
	}
}

func (c *census) compare(source tick.Source, symbol string) {
	h, known := c.homes[source.Topic][symbol]
	if !known || h.reported || int(h.partition) == source.Partition {
		return
	}
	c.homes[source.Topic][symbol] = home{h.partition, true}
	c.metrics.Incidents.WithLabelValues(string(metrics.SplitSymbol)).Inc()
	c.complaint.Do(func() {
		c.log.Error().Str("cause", string(metrics.SplitSymbol)).Str("topic", source.Topic).Str("symbol", symbol).
			Ints("partitions", []int{int(h.partition), source.Partition}).
			Msg("one symbol arrives on several partitions, so each sees only some of its ticks; unless partitions were just added, the producer must set the symbol as the record's key")
	})
}
