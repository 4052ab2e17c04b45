package rules

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"ctwatch/internal/series"
)

// fingerprint hashes what decides when r fires. Checkpoints store the result,
// so the encoding must never change: a field added later may only be hashed,
// at the end, where it is set.
func fingerprint(r *Rule) uint64 {
	var h hashInput
	globs := slices.Compact(slices.Sorted(slices.Values(r.Symbols)))
	h.number(uint64(len(globs)))
	for _, glob := range globs {
		h.text(glob)
	}
	h = append(h, r.Sample.Key()...)
	h.number(uint64(len(r.Patterns)))
	for _, p := range r.Patterns {
		h.number(uint64(p.Tree), uint64(p.Errors), uint64(len(p.Values)))
		for _, v := range p.Values {
			h.number(math.Float64bits(v))
		}
	}
	h.flag(r.Every)
	conditions := r.Source.conditions()
	h.number(uint64(r.Cooldown), uint64(len(conditions)))
	for _, condition := range conditions {
		h.formula(condition)
	}
	h.text(r.Source.Zone.String())
	if r.Fit != nil {
		h.text("fit")
		h.number(math.Float64bits(*r.Fit))
	}
	if b := r.Breakout; b != nil {
		h.text("breakout")
		h.number(uint64(b.Within), math.Float64bits(b.Times))
		for _, exit := range b.Exits {
			h.text(exit.Field())
			for _, level := range r.Levels[:exit.Level+1] { // it may name the earlier ones
				h.text(level.Name)
				h.formula(level.Source)
			}
		}
	}
	if r.Sample.Method == series.Candles {
		h.number(math.Float64bits(r.Tolerance))
		h.text(strings.Join(r.Breakout.touchFields(), " "))
	}
	sum := sha256.Sum256(h)
	return binary.BigEndian.Uint64(sum[:])
}

type hashInput []byte

func (h *hashInput) number(numbers ...uint64) {
	for _, n := range numbers {
		*h = binary.BigEndian.AppendUint64(*h, n)
	}
}

func (h *hashInput) text(s string) {
	h.number(uint64(len(s)))
	*h = append(*h, s...)
}

// formula hashes source so that rewrapping it changes nothing.
func (h *hashInput) formula(source string) { h.text(strings.Join(strings.Fields(source), " ")) }

func (h *hashInput) flag(set bool) {
	if set {
		h.number(1)
	} else {
		h.number(0)
	}
}
