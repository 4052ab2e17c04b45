package engine

import (
	"cmp"
	"slices"
	"strings"

	"ctwatch/internal/indicator"
	"ctwatch/internal/series"
	"ctwatch/internal/window"
)

// selection is what watches a symbol, and so the plan of its state. Symbols
// that are watched alike share one.
type selection struct {
	groups       []*group // those that see every tick, then those behind bands, then those on candles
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

// study is the bars or candles of one length, and all that is worked out from them.
type study struct {
	sampling series.Sampling
	key      string
	formulas []indicator.Formula
	swings   bool                       // some rule matches its swings
	tracks   [len(series.Strengths)]int // that take them, by strength; or -1
}

// bars is one symbol in one study.
type bars struct {
	indicator.Bars
	swings *window.Swings // nil unless the study has them
}

func newSelection(all []selector, ids []int32) *selection {
	s := &selection{selectors: ids, places: map[string]int{}}
	for _, id := range ids {
		s.groups = union(s.groups, all[id].groups...)
		for _, wanted := range all[id].indicators {
			study := s.study(wanted.bars)
			study.formulas = union(study.formulas, wanted.formula)
		}
		s.needsContext = s.needsContext || all[id].breakouts
	}
	slices.SortFunc(s.groups, func(a, b *group) int {
		x, y := a.sampling, b.sampling
		return cmp.Or(strings.Compare(a.timeframe, b.timeframe), strings.Compare(x.BandKey(), y.BandKey()),
			cmp.Compare(x.Amount, y.Amount), cmp.Compare(x.Interval, y.Interval), strings.Compare(a.key, b.key))
	})
	room := 0
	for i, g := range s.groups {
		s.places[g.key], s.timed = i, s.timed || g.sampling.Timed
		switch key := g.sampling.BandKey(); {
		case g.timeframe != "":
			study := s.study(g.sampling.BarsOf(0))
			study.swings, study.tracks[g.strength()] = true, i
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

// strength is the place of a scale on candles among series.Strengths.
func (g *group) strength() int { return slices.Index(series.Strengths[:], g.sampling.Strength()) }

// study returns that of these bars, which it adds if need be.
func (s *selection) study(of series.Sampling) *study {
	i := slices.IndexFunc(s.studies, func(study study) bool { return study.sampling == of })
	if i < 0 {
		i, s.studies = len(s.studies), append(s.studies, study{sampling: of, key: of.Key()})
		for k := range s.studies[i].tracks {
			s.studies[i].tracks[k] = -1
		}
	}
	return &s.studies[i]
}

// carryOver returns the study's bars, with what old ones, which may be nil, know of them.
func (s *study) carryOver(old *bars) (bars bars) {
	if old != nil {
		bars = *old
	}
	if !s.swings {
		bars.swings = nil
	} else if bars.swings == nil {
		bars.swings = &window.Swings{}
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
