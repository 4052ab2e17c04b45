package files

import (
	"cmp"
	"hash/maphash"
	"math/bits"

	"ctwatch/internal/tick"
)

// maxFollowed is how many symbols of a file have their times followed.
const maxFollowed = 1 << 18

// timeline holds each symbol's latest time. It is looked up for every tick, on
// the one core that all ticks pass, so it is not a map: see
// BenchmarkTimeline.
type timeline struct {
	slots  []symbolTimes // open addressing; a power of two, at most a quarter full
	names  []string      // in order of appearance, as firsts is
	firsts []int64
}

type symbolTimes struct {
	key           uint64 // 0 in a free slot
	latest, prior int64  // prior is the time that came before latest
}

var symbolSeed = maphash.MakeSeed()

// keyOf is a short symbol itself, and a hash of any other.
func keyOf(symbol []byte) uint64 {
	n := uint(len(symbol))
	if n >= 8 {
		return maphash.Bytes(symbolSeed, symbol) | 1<<63
	}
	if cap(symbol) >= 8 {
		return le.Uint64(symbol[:8])&(1<<(8*n)-1) | uint64(n+1)<<56
	}
	var word [8]byte
	copy(word[:], symbol)
	return le.Uint64(word[:]) | uint64(n+1)<<56
}

// of returns the times of a tick's symbol, which start at its own. For a
// heartbeat, and past the limit, it returns nil.
func (l *timeline) of(t *tick.Tick) *symbolTimes {
	if t.Kind == tick.Heartbeat {
		return nil
	}
	key := keyOf(t.Symbol)
	if len(l.slots) > 0 {
		if s := l.slot(key); s.key != 0 {
			return s
		}
	}
	return l.insert(key, t)
}

func (l *timeline) insert(key uint64, t *tick.Tick) *symbolTimes {
	if len(l.names) == maxFollowed {
		return nil
	}
	if 4*len(l.names) >= len(l.slots) {
		l.grow()
	}
	s := l.slot(key)
	*s = symbolTimes{key, t.Time, t.Time}
	l.names, l.firsts = append(l.names, string(t.Symbol)), append(l.firsts, t.Time)
	return s
}

func (l *timeline) slot(key uint64) *symbolTimes {
	const golden = 0x9e3779b97f4a7c15
	i, _ := bits.Mul64(key*golden, uint64(len(l.slots)))
	for l.slots[i].key != key && l.slots[i].key != 0 {
		i = (i + 1) & uint64(len(l.slots)-1)
	}
	return &l.slots[i]
}

func (l *timeline) grow() {
	old := l.slots
	l.slots = make([]symbolTimes, max(8, 2*len(old)))
	for _, s := range old {
		if s.key != 0 {
			*l.slot(s.key) = s
		}
	}
}

// overlaps finds a symbol that two files have at the same times.
type overlaps struct {
	spans   map[string]span // the last to end, for each symbol
	symbols int
	example string
}

type span struct {
	first, last int64
	file        string
	overlapped  bool
}

// add takes a file that has ended.
func (o *overlaps) add(file string, l *timeline) {
	if o.spans == nil {
		o.spans = map[string]span{}
	}
	for i, symbol := range l.names {
		old, seen := o.spans[symbol]
		if !seen && len(o.spans) == maxFollowed || old.overlapped {
			continue
		}
		first, last := l.firsts[i], l.slot(keyOf([]byte(symbol))).latest
		overlapped := seen && (first < old.last && old.first < last || first == old.first && last == old.last)
		o.spans[symbol] = span{first, last, file, overlapped}
		if overlapped {
			o.symbols, o.example = o.symbols+1, cmp.Or(o.example, symbol+" in "+old.file+" and "+file)
		}
	}
}
