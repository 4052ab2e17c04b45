// Package explain shows a person why prices do or do not match a rule.
package explain

import (
	"fmt"
	"slices"

	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
)

// MaxPrices is the most prices that can be explained at once.
const MaxPrices = 4 * matchers.MaxPoints

// Verdict says whether the window that ends at the last price matches in one kind.
type Verdict struct {
	Kind    string `json:"kind"`
	Allowed bool   `json:"allowed"`
	Matches bool   `json:"matches"`
	At      *int   `json:"at,omitempty"`
	Holds   *bool  `json:"where_holds,omitempty"` // of a match, where the rule has a condition
	Reason  string `json:"reason"`
}

// Explanation compares one of a rule's patterns with the end of some prices.
type Explanation struct {
	Rule     string    `json:"rule,omitempty"`
	Pattern  []float64 `json:"pattern"`
	Tree     string    `json:"tree"`
	Verdicts []Verdict `json:"verdicts"` // by kind
	// Alert is the kind that the rule would report, repeat and cooldown aside.
	Alert string `json:"alert,omitempty"`

	pattern matchers.Pattern
	prices  []float64
}

// Explain takes prices as the rule's points, already sampled. Of several
// patterns it takes the one that the rule would report, or else the nearest.
func Explain(r *rules.Rule, prices []float64) *Explanation {
	var all []*Explanation
	for _, p := range r.Patterns {
		e := &Explanation{Rule: r.Name, Pattern: p.Values, Tree: p.Tree.String(), pattern: p, prices: prices}
		for kind := range matchers.Kind(matchers.NumKinds) {
			v := e.judge(kind, r.Where)
			e.Verdicts = append(e.Verdicts, v)
			if e.Alert == "" && v.fires() {
				e.Alert = v.Kind
			}
		}
		all = append(all, e)
	}
	return slices.MinFunc(all, func(a, b *Explanation) int { return a.distance() - b.distance() })
}

func (v Verdict) fires() bool { return v.Allowed && v.Matches && (v.Holds == nil || *v.Holds) }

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

func (e *Explanation) judge(kind matchers.Kind, condition *where.Program) Verdict {
	v := Verdict{Kind: kind.String(), Allowed: kind == matchers.Exact || e.pattern.Errors.Has(kind)}
	w := e.window(kind)
	if w == nil {
		v.Reason = fmt.Sprintf("it takes %d prices, and there are %d", kind.WindowLen(len(e.Pattern)), len(e.prices))
		return v
	}
	at, ok := matchers.Compare(e.pattern, w, kind)
	if len(w) < len(e.prices) {
		v.Reason = fmt.Sprintf("in the last %d prices, ", len(w))
	}
	if !ok {
		v.Reason += e.whyNot(kind, w)
		return v
	}
	v.Matches = true
	v.Reason += e.why(kind, w, at)
	if kind != matchers.Exact {
		v.At = &at
	}
	if condition != nil {
		match := rules.Match{Kind: kind, At: at}
		for _, price := range w {
			match.Points = append(match.Points, series.Point{Price: price})
		}
		holds, err := condition.Holds(&match)
		v.Holds = new(holds && err == nil)
	}
	return v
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
