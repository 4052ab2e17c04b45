package live

// Which rules are cold, which is to say that they await a warm-up, and which are
// short of points.

import (
	"maps"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"ctwatch/internal/checkpoint"
	"ctwatch/internal/engine"
)

// bits encodes some of the rules for a checkpoint.
func (p *ruleProgram) bits(names []string) []byte {
	if len(names) == 0 {
		return nil
	}
	bits := make([]byte, (len(p.names)+7)/8)
	for _, name := range names {
		i, _ := slices.BinarySearch(p.names, name)
		bits[i/8] |= 1 << (i % 8)
	}
	return bits
}

// coldAfter returns the cold rules of an engine just restored from a checkpoint.
func (p *ruleProgram) coldAfter(saved checkpoint.Progress, e *engine.Engine) (cold []string) {
	switch {
	case saved.Rules == p.digest:
		for i, name := range p.names {
			if i/8 < len(saved.Warming) && saved.Warming[i/8]&(1<<(i%8)) != 0 {
				cold = append(cold, name)
			}
		}
		return cold
	case len(saved.Warming) > 0 && e.Stats().Symbols == 0:
		return p.names
	case len(saved.Warming) > 0: // which of these rules it meant is not known
		cold = slices.Collect(maps.Keys(maps.Collect(e.Short())))
	}
	return union(cold, e.Lacking())
}

// coldAfterReload returns the cold rules of an engine just reloaded from old,
// under which some were cold already.
func (p *ruleProgram) coldAfterReload(old *ruleProgram, cold []string, e *engine.Engine) []string {
	if len(cold) == len(old.names) && len(cold) > 0 { // the windows that new rules share are cold too
		return p.names
	}
	running := map[string]uint64{}
	for _, r := range old.Rules() {
		running[r.Name] = r.Fingerprint
	}
	var changed []string
	for _, r := range p.Rules() {
		if fingerprint, ok := running[r.Name]; !ok || fingerprint != r.Fingerprint {
			changed = append(changed, r.Name)
		}
	}
	if len(cold) == 0 && len(changed) > 0 {
		changed = intersect(changed, e.Lacking())
	}
	return union(intersect(cold, p.names), changed)
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// Counting the symbols that rules are short of points for takes a reader at most
// about shortSlice in every shortPause.
const (
	shortSlice, shortPause = time.Millisecond, 100 * time.Millisecond
	shortStep              = 128 // symbols
)

// shortCount is a count in progress.
type shortCount struct {
	symbols map[string]int // by rule
	next    int            // the first symbol not yet counted
	due     time.Time
}

func (r *reader) countShort(now time.Time) {
	c := &r.counting
	if now.Before(c.due) {
		return
	}
	if c.symbols == nil {
		c.symbols = map[string]int{}
	}
	for ; c.next < int(r.held.Load()); c.next += shortStep {
		if spent := time.Since(now); spent > shortSlice {
			c.due = now.Add(spent * (shortPause / shortSlice))
			return
		}
		for name, symbols := range r.engine.ShortAmong(c.next, shortStep) {
			c.symbols[name] += symbols
		}
	}
	r.short.Store(new(c.symbols))
	*c = shortCount{due: now.Add(r.surveyInterval())}
}

// shortEach is how often the log names the rules that are short, if they change.
const shortEach = time.Minute

// warmingLog is what the log last said of warming and short rules.
type warmingLog struct {
	warming, found, short []string
	at                    time.Time
}

// reportWarming speaks for all partitions. It names a rule as short at the second
// survey in a row, since one on ticks is short only for a moment.
func (s *Service) reportWarming(l *warmingLog) {
	set := s.Rules()
	if len(set.Warming) > 0 && !slices.Equal(set.Warming, l.warming) {
		s.log.Info().Int("count", len(set.Warming)).Strs("rules", firstNames(set.Warming)).
			Msg("these rules are still warming up, and may miss shapes until then")
	}
	found := slices.Sorted(maps.Keys(set.Short))
	short := intersect(l.found, found)
	l.warming, l.found = set.Warming, found
	if len(set.Warming) > 0 || slices.Equal(short, l.short) || time.Since(l.at) < shortEach {
		return
	}
	l.short, l.at = short, time.Now()
	symbols := zerolog.Dict()
	for _, name := range firstNames(short) {
		symbols.Int(name, set.Short[name])
	}
	if len(short) == 0 {
		s.log.Info().Msg("no rule is short of points any more")
	} else {
		s.log.Info().Int("count", len(short)).Dict("symbols", symbols).Msg("these rules are short of points for so many symbols, and cannot fire for those yet")
	}
}
