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

// symbolPartitions knows which partition holds each symbol, to notice one that arrives on
// several. Each of those sees only some of its ticks, and so wrong shapes.
type symbolPartitions struct {
	log       zerolog.Logger
	metrics   *metrics.Metrics
	complaint rate.Sometimes

	mu         sync.Mutex
	placements map[string]map[string]placement // by topic and symbol
}

type placement struct {
	partition int32
	reported  bool
}

func newSymbolPartitions(log zerolog.Logger, m *metrics.Metrics) *symbolPartitions {
	return &symbolPartitions{log: log, metrics: m, complaint: rate.Sometimes{First: 3, Interval: time.Minute}, placements: map[string]map[string]placement{}}
}

// restore enters the symbols of a checkpoint. It reports none: one that moved
// when partitions were added stays in its old partition's state for days.
func (s *symbolPartitions) restore(source tick.Source, symbols iter.Seq[string]) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.placements[source.Topic] == nil {
		s.placements[source.Topic] = map[string]placement{}
	}
	for symbol := range symbols {
		s.placements[source.Topic][symbol] = placement{partition: int32(source.Partition)}
	}
}

// note records that a partition has gained or dropped a symbol.
func (s *symbolPartitions) note(source tick.Source, symbol string, added bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	placements := s.placements[source.Topic]
	switch p, known := placements[symbol]; {
	case added && known:
		s.compare(source, symbol)
	case added:
		placements[symbol] = placement{partition: int32(source.Partition)}
	case int(p.partition) == source.Partition:
		delete(placements, symbol)
	}
}

func (s *symbolPartitions) forget(source tick.Source, symbols iter.Seq[string]) {
	for symbol := range symbols {
		s.note(source, symbol, false)
	}
}

// seenOn records that a partition, perhaps another instance's, has symbols.
func (s *symbolPartitions) seenOn(source tick.Source, symbols []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, symbol := range symbols {
		s.compare(source, symbol)
	}
}

func (s *symbolPartitions) compare(source tick.Source, symbol string) {
	p, known := s.placements[source.Topic][symbol]
	if !known || p.reported || int(p.partition) == source.Partition {
		return
	}
	s.placements[source.Topic][symbol] = placement{p.partition, true}
	s.metrics.Incidents.WithLabelValues(string(metrics.SplitSymbol)).Inc()
	s.complaint.Do(func() {
		s.log.Error().Str("cause", string(metrics.SplitSymbol)).Str("topic", source.Topic).Str("symbol", symbol).
			Ints("partitions", []int{int(p.partition), source.Partition}).
			Msg("one symbol arrives on several partitions, so each sees only some of its ticks; unless partitions were just added, the producer must set the symbol as the record's key")
	})
}
