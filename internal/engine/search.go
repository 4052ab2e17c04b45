package engine

// At a new point, a sampling's patterns are searched in up to three ways, each
// of which starts with the test that rules out most:
//
//   - By tree, with the chosen algorithm. This suits long patterns.
//   - By fit, on pivots and swings. They alternate, so their steps tell the index little.
//   - By a bound such as range_pct >= 0.5, for many short patterns, some of which
//     match at every point. Patterns are tried only where the window meets it.
//
// Only the shared index uses the last two, so the other algorithms check them.

import (
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"ctwatch/internal/fit"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
	"ctwatch/internal/window"
)

const (
	// leastIndexedFit is the loosest fit that rules out more than the tree does.
	leastIndexedFit = 0.5
	// A bound is tested first for at least fewestGated patterns, of up to
	// longestGated points. For fewer or longer ones the index is quicker.
	fewestGated, longestGated = 16, 16
)

// searcher is the patterns of one sampling.
type searcher struct {
	layout window.Layout
	byTree *bank // may be nil, as may the next
	byFit  *bank
	fits   *fit.Index // of byFit's patterns
	gates  []*gate
}

// bank is distinct patterns with their matcher. Rules that differ only in their
// symbols or conditions are common, so a pattern is matched once for all its uses.
type bank struct {
	matcher *matchers.Matcher
	uses    [][]use // by the matcher's pattern
	least   float64 // behind a gate, the lowest of its rules' bounds
}

// gate is the banks whose rules bound the same measure.
type gate struct {
	bound   *where.Bound
	lengths []int   // of the windows that they can match, longest first
	banks   []*bank // by least
}

// candidate is a match of a rule that selects the symbol.
type candidate struct {
	use
	kind matchers.Kind
	at   uint16
}

// search finds the candidates at a track's newest point.
func (e *Engine) search(s *symbol, g *group, tr *track) {
	w := &tr.window
	if g.byFit != nil {
		e.places = g.fits.Find(w.AppendPrices(e.prices[:0], min(w.Len(), fit.MaxPoints)), e.places[:0])
		if len(e.places) == 0 && g.byTree == nil && g.gates == nil {
			return
		}
	}
	tables := w
	if g.layout.Sides == 0 {
		tables, tr.cursor = &e.tables, matchers.Cursor{}
		tables.Refill(w.AppendPrices(e.prices[:0], w.Len()))
	}
	if g.byTree != nil {
		if matches := g.byTree.matcher.Match(tables, &tr.cursor, e.matches); len(matches) > 0 {
			e.collect(s, g.byTree, matches)
		}
	}
	for i := 0; g.byFit != nil && i < len(e.places); i++ {
		e.collect(s, g.byFit, g.byFit.matcher.MatchOne(tables, e.places[i], e.matches))
	}
	for _, gate := range g.gates {
		e.searchBehind(s, gate, w, tables)
	}
}

func (e *Engine) searchBehind(s *symbol, gate *gate, w, tables *window.Window) {
	most := math.Inf(-1)
	for _, n := range gate.lengths {
		if n > w.Len() {
			continue
		}
		if measure := e.machine.Measure(gate.bound, e.last(w, n)); measure > most {
			most = measure
		}
	}
	for _, b := range gate.banks {
		if most < b.least {
			return
		}
		e.collect(s, b, b.matcher.Match(tables, nil, e.matches))
	}
}

func (e *Engine) collect(s *symbol, b *bank, matches []matchers.Match) {
	for _, m := range matches {
		for _, u := range b.uses[m.Pattern] {
			if s.selection.has(&e.program.rules[u.rule]) {
				e.candidates = append(e.candidates, candidate{u, m.Kind, m.At})
			}
		}
	}
	e.matches = matches[:0]
}

func (p *Program) pattern(u use) matchers.Pattern { return p.rules[u.rule].Patterns[u.pattern] }

func (p *Program) newSearcher(g *group, algorithm matchers.Algorithm) (s *searcher, err error) {
	s = &searcher{}
	onCandles := g.sampling.Method == series.Candles
	turns := onCandles || g.sampling.Method == series.Pivots
	var byTree, byFit []use
	byMeasure := map[string][]use{}
	for _, u := range g.uses {
		r, pattern := &p.rules[u.rule], p.pattern(u)
		// With an insertion or a deletion, the fit depends on where it lies.
		fitted := turns && r.Fit != nil && *r.Fit >= leastIndexedFit &&
			len(pattern.Values) <= fit.MaxPoints && !pattern.Errors.Has(matchers.Insertion) && !pattern.Errors.Has(matchers.Deletion)
		// Where every rule has a fit and none asks for volume, a window is a third smaller.
		s.layout = s.layout.Join(window.Layout{Size: pattern.Span(), Volumes: r.Fit == nil || r.needs.Volumes || onCandles, Swings: onCandles})
		switch bound := r.Where.Bound(); {
		case algorithm == matchers.Index && fitted:
			byFit = append(byFit, u)
		case algorithm == matchers.Index && bound != nil && len(pattern.Values) <= longestGated:
			byMeasure[bound.Measure] = append(byMeasure[bound.Measure], u)
		default:
			byTree = append(byTree, u)
		}
	}
	for _, measure := range slices.Sorted(maps.Keys(byMeasure)) {
		if uses := byMeasure[measure]; len(uses) < fewestGated {
			byTree = append(byTree, uses...)
		} else if err := p.addGate(s, uses); err != nil {
			return nil, err
		}
	}
	if len(byTree) > 0 {
		s.byTree, err = p.newBank(byTree, algorithm)
		if err != nil {
			return nil, err
		}
		s.layout = s.layout.Join(s.byTree.matcher.Needs())
	}
	if len(byFit) > 0 {
		err = p.addFits(s, byFit)
	}
	// Pivots and swings are too rare for their tables to stay in the cache. For a short
	// window it is quicker to work them out anew than to fetch them.
	if turns && s.layout.Size <= fit.MaxPoints {
		s.layout.Sides = 0
	}
	return s, err
}

func (p *Program) newBank(uses []use, algorithm matchers.Algorithm) (b *bank, err error) {
	b = &bank{}
	var patterns []matchers.Pattern
	ids := map[string]int{}
	for _, u := range uses {
		pattern := p.pattern(u)
		key := []byte{byte(pattern.Tree), byte(pattern.Errors)}
		for _, value := range pattern.Values {
			key = binary.LittleEndian.AppendUint64(key, math.Float64bits(value))
		}
		id, ok := ids[string(key)]
		if !ok {
			id = len(patterns)
			ids[string(key)] = id
			patterns, b.uses = append(patterns, pattern), append(b.uses, nil)
		}
		b.uses[id] = append(b.uses[id], u)
	}
	b.matcher, err = matchers.Compile(patterns, algorithm)
	return b, err
}

func (p *Program) addFits(s *searcher, uses []use) (err error) {
	s.byFit, err = p.newBank(uses, matchers.PD)
	if err != nil {
		return err
	}
	wanted := make([]fit.Wanted, len(s.byFit.uses))
	for i, uses := range s.byFit.uses {
		wanted[i] = fit.Wanted{Pattern: p.pattern(uses[0]).Values, Least: 1}
		for _, u := range uses {
			wanted[i].Least = min(wanted[i].Least, *p.rules[u.rule].Fit)
		}
	}
	s.fits = fit.NewIndex(wanted)
	return nil
}

// addGate makes a bank of each run of bounds that are within a factor of two.
func (p *Program) addGate(s *searcher, uses []use) error {
	least := func(u use) float64 { return p.rules[u.rule].Where.Bound().Least }
	slices.SortStableFunc(uses, func(a, b use) int { return cmp.Compare(least(a), least(b)) })
	g := &gate{bound: p.rules[uses[0].rule].Where.Bound()}
	for _, u := range uses {
		for kind := range matchers.Kind(matchers.NumKinds) {
			if pattern := p.pattern(u); pattern.Errors.With(matchers.Exact).Has(kind) {
				g.lengths = append(g.lengths, kind.WindowLen(len(pattern.Values)))
			}
		}
	}
	slices.SortFunc(g.lengths, func(a, b int) int { return b - a })
	g.lengths = slices.Clone(slices.Compact(g.lengths))
	for len(uses) > 0 {
		lowest, n := least(uses[0]), min(fewestGated, len(uses))
		for n < len(uses) && least(uses[n]) <= max(2*lowest, lowest/2) {
			n++
		}
		b, err := p.newBank(uses[:n], matchers.Index)
		if err != nil {
			return err
		}
		b.least, s.layout = lowest, s.layout.Join(b.matcher.Needs())
		g.banks, uses = append(g.banks, b), uses[n:]
	}
	s.gates = append(s.gates, g)
	return nil
}
