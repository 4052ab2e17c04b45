package engine

import (
	"cmp"
	"slices"
	"strings"

	"ctwatch/internal/indicator"
	"ctwatch/internal/series"
)

// selection is what watches a symbol, and so the plan of its state. Symbols
// that are watched alike share one.
type selection struct {
	groups       []*group // those that see every tick, then those behind bands
	unbanded     int
	bands        []band
	studies      []study
	timed        bool // some bars have a grace
	needsContext bool
	selectors    []int32        // ascending
	places       map[string]int // of the groups, by key
}

// band is the groups that share a series.Band.
type band struct{ from, to int }

// firstBand is how many samplings share the finest band. Each further band
// takes twice as many, so that coarse samplings are seldom visited.
const firstBand = 12

// study is the indicators that share bars.
type study struct {
	sampling series.Sampling
	key      string
	formulas []indicator.Formula
}

func newSelection(all []selector, ids []int32) *selection {
	s := &selection{selectors: ids, places: map[string]int{}}
	for _, id := range ids {
		s.groups = union(s.groups, all[id].groups...)
		for _, wanted := range all[id].indicators {
			s.addIndicator(wanted)
		}
		s.needsContext = s.needsContext || all[id].breakouts
	}
	slices.SortFunc(s.groups, func(a, b *group) int {
		x, y := a.sampling, b.sampling
		return cmp.Or(strings.Compare(x.BandKey(), y.BandKey()), cmp.Compare(x.Amount, y.Amount), cmp.Compare(x.Interval, y.Interval), strings.Compare(a.key, b.key))
	})
	room := 0
	for i, g := range s.groups {
		s.places[g.key], s.timed = i, s.timed || g.sampling.Timed
		switch key := g.sampling.BandKey(); {
		case key == "":
			s.unbanded++
		case i == 0 || key != s.groups[i-1].sampling.BandKey():
			s.bands, room = append(s.bands, band{i, i + 1}), firstBand
		case i-s.bands[len(s.bands)-1].from == room:
			s.bands, room = append(s.bands, band{i, i + 1}), 2*room
		default:
			s.bands[len(s.bands)-1].to++
		}
	}
	s.needsContext = s.needsContext || s.timed || len(s.studies) > 0
	return s
}

func (s *selection) addIndicator(wanted indicatorKey) {
	i := slices.IndexFunc(s.studies, func(study study) bool { return study.sampling == wanted.bars })
	if i < 0 {
		i, s.studies = len(s.studies), append(s.studies, study{sampling: wanted.bars, key: wanted.bars.Key()})
	}
	s.studies[i].formulas = union(s.studies[i].formulas, wanted.formula)
}

// carryOver returns the study's bars, with what old ones, which may be nil, know of them.
func (s *study) carryOver(old *indicator.Bars) (bars indicator.Bars) {
	if old != nil {
		bars = *old
	}
	kept := bars.States
	bars.States = make([]indicator.State, len(s.formulas))
	for i, formula := range s.formulas {
		bars.States[i].Formula = formula
		if k := slices.IndexFunc(kept, func(state indicator.State) bool { return state.Formula == formula }); k >= 0 {
			bars.States[i] = kept[k]
		}
	}
	return bars
}
