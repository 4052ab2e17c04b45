// Package explain shows a person why prices do or do not match a rule.
package explain

import (
	"fmt"
	"math"
	"slices"

	"ctwatch/internal/engine"
	"ctwatch/internal/fit"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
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

	decision *Decision // the engine's, on a match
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
	// NotJudged are the clauses of a rule on candles that prices alone cannot answer.
	NotJudged []string `json:"not_judged,omitempty"`

	rule    *rules.Rule
	pattern matchers.Pattern
	run     run
	prices  []float64
}

func (v Verdict) fires() bool { return v.Allowed && v.Matches && v.heldBack() == "" }

// heldBack names the step that a match fails, or is empty.
func (v Verdict) heldBack() string {
	switch {
	case v.Scales != nil && len(v.Scales) == 0:
		return "the prices are not pivots at any of the rule's scales"
	case v.decision.Outcome < engine.Waits:
		return v.decision.Reason()
	default:
		return ""
	}
}

// nearest returns the verdict of the kind that fires, or else of the first that
// matches and is allowed. It is nil if there is none.
func (e *Explanation) nearest() *Verdict {
	i := slices.IndexFunc(e.Verdicts, Verdict.fires)
	if i < 0 {
		i = slices.IndexFunc(e.Verdicts, func(v Verdict) bool { return v.Matches && v.Allowed })
	}
	if i < 0 {
		return nil
	}
	return &e.Verdicts[i]
}

// distance orders a rule's patterns: those that fire, in the engine's order of
// kinds, then those that match, then those that have enough prices.
func (e *Explanation) distance() int {
	for i, test := range []func(Verdict) bool{
		Verdict.fires,
		func(v Verdict) bool { return v.Matches && v.Allowed },
		func(v Verdict) bool { return v.Matches && e.window(matchers.Exact) != nil },
		func(v Verdict) bool { return v.Fit != nil && e.window(matchers.Exact) != nil },
	} {
		if kind := slices.IndexFunc(e.Verdicts, test); kind >= 0 {
			return i*matchers.NumKinds + kind
		}
	}
	return math.MaxInt16 + len(e.Pattern)
}

// window returns the prices that a kind is judged on, or nil if there are too few.
func (e *Explanation) window(kind matchers.Kind) []float64 {
	if from := len(e.prices) - kind.WindowLen(len(e.Pattern)); from >= 0 {
		return e.prices[from:]
	}
	return nil
}

// compareTrees gives the part of a verdict that the trees decide.
func (e *Explanation) compareTrees(kind matchers.Kind) Verdict {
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
		if len(w) == len(e.Pattern) {
			v.Fit = new(fit.Of(e.Pattern, w))
		}
		return v
	}
	v.Matches = true
	v.Reason += e.why(kind, w, at)
	if kind != matchers.Exact {
		v.At = &at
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
