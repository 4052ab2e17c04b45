// Package explain shows a person why prices do or do not match a rule.
package explain

import (
	"fmt"
	"slices"
	"time"

	"ctwatch/internal/fit"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
)

// MaxPrices is the most prices that can be explained at once.
const MaxPrices = 4 * matchers.MaxPoints

// Verdict says whether the window that ends at the last price matches in one kind.
type Verdict struct {
	Kind     string   `json:"kind"`
	Allowed  bool     `json:"allowed"`
	Matches  bool     `json:"matches"`
	At       *int     `json:"at,omitempty"`
	Holds    *bool    `json:"where_holds,omitempty"` // of a match, where the rule has a condition
	Reason   string   `json:"reason"`
	Fit      *float64 `json:"fit,omitempty"`       // wherever there are enough prices
	FitHolds *bool    `json:"fit_holds,omitempty"` // of a match, where the rule has a fit
	// Scales are those of the rule's range at which a match's prices are pivots.
	Scales []string `json:"scales,omitzero"`

	clause string // the first of the condition that is false
}

// Explanation compares one of a rule's patterns with the end of some prices.
type Explanation struct {
	Rule     string    `json:"rule,omitempty"`
	Pattern  []float64 `json:"pattern"`
	Tree     string    `json:"tree"`
	Verdicts []Verdict `json:"verdicts"` // by kind
	// Alert is the kind that the rule would report, repeat, cooldown and breakout aside.
	Alert    string             `json:"alert,omitempty"`
	Breakout string             `json:"breakout,omitempty"`
	Levels   map[string]float64 `json:"levels,omitempty"` // of that alert, at its last point

	rule    *rules.Rule
	pattern matchers.Pattern
	symbol  string
	points  []series.Point
	prices  []float64
}

// Explain takes prices as the rule's points, already sampled. Of several
// patterns it takes the one that the rule would report, or else the nearest.
func Explain(r *rules.Rule, prices []float64) *Explanation {
	points := make([]series.Point, len(prices))
	for i, price := range prices {
		points[i].Price = price
		if spaced(r) {
			points[i].Time = int64(i) * int64(time.Second)
		}
	}
	return compare(r, "", points)
}

// spaced reports whether prices are taken to be a second apart. The lines and
// proportions of such a rule have no value on points that share one time.
func spaced(r *rules.Rule) bool { return len(r.Levels) > 0 || r.Sample.IsRange() }

func compare(r *rules.Rule, symbol string, points []series.Point) *Explanation {
	var all []*Explanation
	prices := (&rules.Match{Points: points}).AppendPrices(nil)
	for _, p := range r.Patterns {
		e := &Explanation{
			Rule: r.Name, Pattern: p.Values, Tree: p.Tree.String(), Breakout: r.BreakoutText(),
			rule: r, pattern: p, symbol: symbol, points: points, prices: prices,
		}
		for kind := range matchers.Kind(matchers.NumKinds) {
			v, match := e.judge(kind)
			e.Verdicts = append(e.Verdicts, v)
			if e.Alert == "" && v.fires() {
				e.Alert, e.Levels = v.Kind, levels(r, match)
			}
		}
		all = append(all, e)
	}
	return slices.MinFunc(all, func(a, b *Explanation) int { return a.distance() - b.distance() })
}

func (v Verdict) fires() bool { return v.Allowed && v.Matches && v.heldBack() == "" }

// heldBack names the step that a match fails, or is empty.
func (v Verdict) heldBack() string {
	switch {
	case v.Scales != nil && len(v.Scales) == 0:
		return "the prices are not pivots at any of the rule's scales"
	case v.FitHolds != nil && !*v.FitHolds:
		return "its fit of " + shortFit(*v.Fit) + " is below the rule's"
	case v.Holds != nil && !*v.Holds:
		return "where does not hold: " + v.clause
	default:
		return ""
	}
}

func (e *Explanation) distance() int {
	if kind := slices.IndexFunc(e.Verdicts, Verdict.fires); kind >= 0 {
		return kind
	}
	if kind := slices.IndexFunc(e.Verdicts, func(v Verdict) bool { return v.Matches }); kind >= 0 {
		return matchers.NumKinds + kind
	}
	return 2 * matchers.NumKinds
}

// window returns the prices that a kind is judged on, or nil if there are too few.
func (e *Explanation) window(kind matchers.Kind) []float64 {
	if from := len(e.prices) - kind.WindowLen(len(e.Pattern)); from >= 0 {
		return e.prices[from:]
	}
	return nil
}

func (e *Explanation) judge(kind matchers.Kind) (Verdict, *rules.Match) {
	v := Verdict{Kind: kind.String(), Allowed: kind == matchers.Exact || e.pattern.Errors.Has(kind)}
	w := e.window(kind)
	if w == nil {
		v.Reason = fmt.Sprintf("it takes %d prices, and there are %d", kind.WindowLen(len(e.Pattern)), len(e.prices))
		return v, nil
	}
	at, ok := matchers.Compare(e.pattern, w, kind)
	if len(w) < len(e.prices) {
		v.Reason = fmt.Sprintf("in the last %d prices, ", len(w))
	}
	if !ok {
		v.Reason += e.whyNot(kind, w)
		if len(w) == len(e.Pattern) {
			v.Fit = new(fit.Of(e.Pattern, w))
		}
		return v, nil
	}
	v.Matches = true
	v.Reason += e.why(kind, w, at)
	if kind != matchers.Exact {
		v.At = &at
	}
	last := e.points[len(e.points)-1]
	match := &rules.Match{
		Symbol: e.symbol, Kind: kind, At: at, Points: e.points[len(e.points)-len(w):], Time: last.Time, Price: last.Price, Sessions: e.rule.Sessions(),
	}
	match.Fit = fit.Of(e.Pattern, match.AppendPrices(nil))
	v.check(e.rule, match)
	return v, match
}

// check takes a match through the rule's further steps, up to its breakout.
func (v *Verdict) check(r *rules.Rule, m *rules.Match) {
	v.Fit = &m.Fit
	if r.Fit != nil {
		v.FitHolds = new(m.Fit >= *r.Fit)
	}
	condition := r.Where
	if r.Breakout != nil {
		condition, _ = condition.Split()
	}
	if condition != nil {
		v.clause, _ = condition.Failing(m) // one that fails to run is false
		v.Holds = new(v.clause == "")
	}
	if r.Sample.IsRange() {
		v.Scales = scalesOf(r.Sample, m.Points)
	}
}

// scalesOf returns the scales at which each point confirms the one before as a pivot.
func scalesOf(sampling series.Sampling, points []series.Point) []string {
	scales := []string{}
	sampling.Hours = nil
	for _, scale := range sampling.Scales() {
		var sampler series.Sampler
		pivots := 0
		for _, p := range points {
			if _, outcome := sampler.Push(&scale, p); outcome == series.Known {
				pivots++
			}
		}
		if pivots == len(points)-1 {
			scales = append(scales, scale.Size())
		}
	}
	return scales
}

func (e *Explanation) why(kind matchers.Kind, w []float64, at int) string {
	switch kind {
	case matchers.Exact:
		return "the shape is the pattern's"
	case matchers.Swap:
		return fmt.Sprintf("points %d and %d (%s and %s) have changed places", at, at+1, number(w[at]), number(w[at+1]))
	case matchers.Mismatch:
		if e.Verdicts[matchers.Exact].Matches {
			return "an exact match is a mismatch too"
		}
		return fmt.Sprintf("point %d (%s) is off; the points before it and those after it fit", at, number(w[at]))
	case matchers.Insertion:
		return fmt.Sprintf("point %d (%s) is extra", at, number(w[at]))
	default:
		return fmt.Sprintf("the pattern's point %d (%s) is missing", at, number(e.Pattern[at]))
	}
}

func (e *Explanation) whyNot(kind matchers.Kind, w []float64) string {
	m := len(e.Pattern)
	head := e.common(w, func(x []float64, n int) []float64 { return x[:n] })
	tail := e.common(w, func(x []float64, n int) []float64 { return x[len(x)-n:] })
	needed := kind.Intact(m)
	switch {
	case kind == matchers.Exact:
		return fmt.Sprintf("the shapes part at point %d (%s)", head, number(w[head]))
	case kind == matchers.Swap && head == m:
		return "the shapes are the same, and a swap always changes a shape"
	case head+tail >= needed:
		return "no exchange of two neighbours turns one shape into the other"
	}
	return fmt.Sprintf("only the first %d and the last %d of %d points fit; it takes %d between them", head, tail, len(w), needed)
}

// common is the length of the longest part in which w has the pattern's shape.
func (e *Explanation) common(w []float64, part func([]float64, int) []float64) int {
	n := 1
	for ; n < min(len(w), len(e.Pattern)); n++ {
		p := matchers.Pattern{Values: part(e.Pattern, n+1), Tree: e.pattern.Tree}
		if _, ok := matchers.Compare(p, part(w, n+1), matchers.Exact); !ok {
			break
		}
	}
	return n
}
