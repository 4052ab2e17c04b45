// Package alert defines an alert, its identity and its JSON.
package alert

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"

	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// Alert says that a symbol's prices traced a rule's shape.
type Alert struct {
	ID       ID
	Confirms ID // the inexact alert that this exact one overlaps, or zero
	Rule     string
	Symbol   string
	Kind     matchers.Kind
	At       int   // the position of the difference; 0 for an exact match
	Time     int64 // of the tick that made the match known, in nanoseconds
	Severity string
	Labels   map[string]string // shared with the rule: read only
	Pattern  []float64         // shared with the rule: read only
	Points   []series.Point    // the whole matched window
	Position tick.Position     // of the tick that made the match known
}

// ID identifies an alert.
type ID [16]byte

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// MarshalText spells the id in hexadecimal.
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// UnmarshalText is the inverse of MarshalText.
func (id *ID) UnmarshalText(s []byte) error {
	if len(s) != 2*len(id) {
		return fmt.Errorf("an alert id has %d digits, not %d", 2*len(id), len(s))
	}
	_, err := hex.Decode(id[:], s)
	return err
}

// Identify computes the alert's id from its rule and its input position.
// The tick's symbol and time are hashed too, so that a recreated topic, whose
// offsets start again, does not repeat ids. Users store ids: this must give
// the same result in every release.
func (a *Alert) Identify() ID {
	var room [256]byte
	key, source := room[:0], a.Position.Source
	for _, s := range [...]string{a.Rule, a.Symbol, source.Topic, baseName(source.File)} {
		key = append(binary.AppendUvarint(key, uint64(len(s))), s...)
	}
	for _, n := range [...]int64{int64(source.Partition), a.Position.Offset, int64(a.Position.Index), a.Time} {
		key = binary.AppendVarint(key, n)
	}
	sum := sha256.Sum256(key)
	return ID(sum[:len(ID{})])
}

// baseName drops the folders of a path, so that ids do not depend on the
// folder or the system that a file is replayed from.
func baseName(path string) string {
	i := len(path)
	for i > 0 && path[i-1] != '/' && path[i-1] != '\\' {
		i--
	}
	return path[i:]
}

// Place orders the alerts of one source. A tick raises at most one alert per
// rule, and the engine gives them in order of rule name. So an alert's place
// does not depend on which other rules are loaded, and "everything up to this
// place is published" stays true across a reload.
type Place struct {
	Offset int64
	Index  int
	Rule   string
}

// Place returns the alert's place among those of its source.
func (a *Alert) Place() Place { return Place{a.Position.Offset, a.Position.Index, a.Rule} }

// Compare returns -1, 0 or 1 as p comes before, at or after q.
func (p Place) Compare(q Place) int {
	return cmp.Or(cmp.Compare(p.Offset, q.Offset), cmp.Compare(p.Index, q.Index), cmp.Compare(p.Rule, q.Rule))
}
