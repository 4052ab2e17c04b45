package screen

import (
	"math"
	"slices"

	"ctwatch/internal/tick"
)

// repeated is resent for a tick without an id. A stretch that is sent again ends
// with ticks of the latest time, which are not late. Equal trades at one time are
// common too, so such a tick counts as re-sent only once a late one has come since
// the clock last moved. Both facts are kept as hashes among the ids.
func (c *Screen) repeated(s *State, t *tick.Tick) bool {
	if t.ID != 0 || !c.DropLate {
		return false
	}
	m, own, lateSeen := s.Memory, fingerprint(t.Time, t.Price, t.Size), fingerprint(s.Latest, 0, -1)
	switch {
	case !s.Dated || t.Time > s.Latest:
		if !c.DropResent {
			m.IDs = m.IDs[:0]
		}
	case t.Time < s.Latest:
		own = lateSeen
	case slices.Contains(m.IDs, own):
		return slices.Contains(m.IDs, lateSeen)
	}
	if own != lateSeen || !slices.Contains(m.IDs, own) {
		m.remember(own)
	}
	return false
}

// fingerprint must never change, since checkpoints store it.
func fingerprint(time int64, price, size float64) (hash uint64) {
	for _, word := range [...]uint64{uint64(time), math.Float64bits(price), math.Float64bits(size)} {
		hash = (hash ^ word) * 0x9e3779b97f4a7c15
		hash ^= hash >> 32
	}
	return hash
}

func (m *Memory) remember(id uint64) { m.IDs = append(m.IDs[max(0, len(m.IDs)+1-MaxIDs):], id) }
