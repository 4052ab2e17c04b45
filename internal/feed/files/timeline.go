package files

import (
	"hash/maphash"
	"math/bits"
)

// maxFollowed is how many symbols of a file have their times followed.
const maxFollowed = 1 << 18

// timeline holds each symbol's latest time. It is looked up for every tick, on
// the one core that all ticks pass, where a map would cost a fifth of the reading.
type timeline struct {
	slots   []symbolTimes // open addressing; a power of two, at most half full
	symbols int
}

type symbolTimes struct {
	key           uint64 // 0 in a free slot
	latest, prior int64  // prior is the time that came before latest
	first         int64
	symbol        string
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

// of returns a symbol's times, which start at now. Past the limit it returns nil.
func (l *timeline) of(symbol []byte, now int64) *symbolTimes {
	if 2*l.symbols >= len(l.slots) && l.symbols < maxFollowed {
		l.grow()
	}
	key := keyOf(symbol)
	s := l.slot(key)
	if s.key == 0 {
		if l.symbols == maxFollowed {
			return nil
		}
		*s = symbolTimes{key, now, now, now, string(symbol)}
		l.symbols++
	}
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
	least := ""
	for _, s := range l.slots {
		old, seen := o.spans[s.symbol]
		if s.key == 0 || !seen && len(o.spans) == maxFollowed || old.overlapped {
			continue
		}
		overlapped := seen && (s.first < old.last && old.first < s.latest || s.first == old.first && s.latest == old.last)
		o.spans[s.symbol] = span{s.first, s.latest, file, overlapped}
		if !overlapped {
			continue
		}
		o.symbols++
		if o.example == "" || s.symbol < least {
			least, o.example = s.symbol, s.symbol+" in "+old.file+" and "+file
		}
	}
}
