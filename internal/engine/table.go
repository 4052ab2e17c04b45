package engine

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
)

// table finds a symbol by its name, by open addressing. It beats a Go map
// (BenchmarkSymbolLookup) because a name of up to seven bytes, as most are, is
// its own key: there is nothing to hash, and no string to fetch and compare.
// The seeds are random, and nothing depends on the order of the slots.
type table struct {
	slots []slot // a power of two, at most a quarter full
	all   []*symbol
	seed  maphash.Seed
	salt  uint64
}

type slot struct {
	key    uint64
	symbol *symbol
}

const (
	maxShortName = 7
	hashed       = 1 << 63 // marks the key of a longer name
)

func newTable(symbols []*symbol) table {
	t := table{slots: make([]slot, 4<<bits.Len(uint(len(symbols)))), all: symbols, seed: maphash.MakeSeed()}
	t.salt = maphash.String(t.seed, "")
	for _, s := range symbols {
		t.place(slot{t.key([]byte(s.name)), s})
	}
	return t
}

func (t *table) key(name []byte) uint64 {
	switch n := uint(len(name)); {
	case n > maxShortName:
		return maphash.Bytes(t.seed, name) | hashed
	case n >= 4:
		return uint64(n)<<56 | uint64(binary.LittleEndian.Uint32(name)) | uint64(binary.LittleEndian.Uint32(name[n-4:]))<<(8*(n-4)&63)
	case n > 0:
		return uint64(n)<<56 | uint64(name[0]) | uint64(name[n/2])<<8 | uint64(name[n-1])<<16
	}
	return 0
}

func (t *table) home(key uint64) uint64 {
	hi, lo := bits.Mul64(key^t.salt, 0x9e3779b97f4a7c15)
	return (hi ^ lo) * 0xd6e8feb86659fd93 >> 32
}

func (t *table) find(name []byte) *symbol {
	key, mask := t.key(name), uint64(len(t.slots)-1)
	for i := t.home(key); ; i++ {
		s := t.slots[i&mask]
		if s.key == key && (key < hashed || s.symbol.name == string(name)) || s.symbol == nil {
			return s.symbol
		}
	}
}

// guess is find without the probing, and so without a branch that must wait
// for memory. Now and then it gives another symbol, or none.
func (t *table) guess(name []byte) *symbol {
	return t.slots[t.home(t.key(name))&uint64(len(t.slots)-1)].symbol
}

func (t *table) add(s *symbol) {
	t.all = append(t.all, s)
	if old := t.slots; 4*len(t.all) > len(old) {
		t.slots = make([]slot, 2*len(old))
		for _, entry := range old {
			if entry.symbol != nil {
				t.place(entry)
			}
		}
	}
	t.place(slot{t.key([]byte(s.name)), s})
}

func (t *table) place(entry slot) {
	i, mask := t.home(entry.key), uint64(len(t.slots)-1)
	for t.slots[i&mask].symbol != nil {
		i++
	}
	t.slots[i&mask] = entry
}
