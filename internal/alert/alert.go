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
	// TriggerPrice is the price of the tick at Time: what could be traded.
	TriggerPrice float64
	Fit          float64 // of the points to the pattern's numbers, from -1 to 1
	// Unpriced marks a stored alert that has neither of those two.
	Unpriced  bool
	Scale     string  // the size of pivots that matched, on a range of them; on candles, as 1d/3
	Direction string  // Up or Down, on a breakout
	Levels    []Level // by name
	Severity  string
	Labels    map[string]string // shared with the rule: read only
	Pattern   []float64         // shared with the rule: read only
	Points    []series.Point    // the whole matched window
	// On candles, Swings has one for each point, and Age counts the candles from
	// the last point's to the one that raised the alert.
	Swings []series.Swing
	Age    int64
	// ByClock marks an alert on a bar that the log's clock closed. The record
	// at Position is then another symbol's, and may close many.
	ByClock  bool
	Position tick.Position // of the tick that made the match known
}

// The directions of a breakout.
const (
	Up   = "up"
	Down = "down"
)

// CandleNumbers counts the candles from the first point's to each point's, and
// last to the one that raised the alert. It is nil unless the alert is on candles.
func (a *Alert) CandleNumbers() []int64 {
	if a.Swings == nil {
		return nil
	}
	numbers := make([]int64, 1, len(a.Swings)+1)
	for i, swing := range a.Swings[1:] {
		numbers = append(numbers, numbers[i]+int64(swing.Gap))
	}
	return append(numbers, numbers[len(numbers)-1]+a.Age)
}

// Level is a price that a rule works out from a match, as it stands at the
// alert's time. It is finite.
type Level struct {
	Name  string
	Price float64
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
// rule and symbol, and the engine gives them in order of those names. So an alert's place
// does not depend on which other rules are loaded, and "everything up to this
// place is published" stays true across a reload.
type Place struct {
	Offset int64
	Index  int
	Rule   string
	Symbol string `json:",omitempty"` // empty for the tick's own
}

// Place returns the alert's place among those of its source.
func (a *Alert) Place() Place {
	p := Place{Offset: a.Position.Offset, Index: a.Position.Index, Rule: a.Rule}
	if a.ByClock {
		p.Symbol = a.Symbol
	}
	return p
}

// Compare returns -1, 0 or 1 as p comes before, at or after q.
func (p Place) Compare(q Place) int {
	return cmp.Or(cmp.Compare(p.Offset, q.Offset), cmp.Compare(p.Index, q.Index), cmp.Compare(p.Rule, q.Rule), cmp.Compare(p.Symbol, q.Symbol))
}
