package explain

import (
	"cmp"
	"slices"
	"time"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
)

// judge compares points with a rule's patterns, and asks an engine that has the
// rule what would become of each match.
type judge struct {
	rule   *rules.Rule
	engine *engine.Engine
	// scale is that of the points. Typed prices have none, and are tried at each at which they are pivots.
	scale  series.Sampling
	typed  bool
	symbol string
	now    series.Point // the tick that makes a match known
}

// Explain takes one or more prices as the rule's points, already sampled. Of
// several patterns it takes the one that the rule would report, or else the nearest.
func Explain(r *rules.Rule, prices []float64) (*Explanation, error) {
	judged := *r
	var notJudged []string
	if r.Sample.Method == series.Candles {
		judged.Where, notJudged = r.Where.OnPrices()
		judged.Levels, judged.Breakout = nil, nil
	}
	program, err := engine.Compile([]*rules.Rule{&judged}, matchers.PD)
	if err != nil {
		return nil, err
	}
	points := make([]series.Point, len(prices))
	for i, price := range prices {
		points[i].Price = price
		if spaced(r) {
			points[i].Time = int64(i) * int64(time.Second)
		}
	}
	j := judge{rule: &judged, engine: engine.New(program, engine.DefaultLimits), scale: r.Sample.Scales()[0], typed: true, now: points[len(points)-1]}
	e := j.compare(run{points: points})
	e.rule, e.Breakout, e.NotJudged = r, r.BreakoutText(), notJudged
	return e, nil
}

// spaced reports whether prices are taken to be a second apart. The lines and
// proportions of such a rule have no value on points that share one time.
func spaced(r *rules.Rule) bool { return len(r.Levels) > 0 || r.Sample.IsRange() }

// compare explains the end of a run by the pattern that comes nearest to an alert.
func (j *judge) compare(w run) *Explanation {
	var all []*Explanation
	prices := (&rules.Match{Points: w.points}).AppendPrices(nil)
	for i, p := range j.rule.Patterns {
		e := &Explanation{Rule: j.rule.Name, Pattern: p.Values, Tree: p.Tree.String(), rule: j.rule, pattern: p, run: w, prices: prices}
		for kind := range matchers.Kind(matchers.NumKinds) {
			v := e.compareTrees(kind)
			if v.Matches {
				j.decide(&v, i, kind, w.last(kind.WindowLen(len(p.Values))))
			}
			e.Verdicts = append(e.Verdicts, v)
			if e.Alert == "" && v.fires() {
				e.Alert, e.Levels = v.Kind, levelsOf(&v.decision.Verdict)
			}
		}
		all = append(all, e)
	}
	return slices.MinFunc(all, func(a, b *Explanation) int {
		order := cmp.Compare(a.distance(), b.distance())
		if x, y := a.Verdicts[matchers.Exact].Fit, b.Verdicts[matchers.Exact].Fit; order == 0 && a.Alert == "" && x != nil && y != nil {
			return cmp.Compare(*y, *x)
		}
		return order
	})
}

// decide completes the verdict on a match of the trees.
func (j *judge) decide(v *Verdict, pattern int, kind matchers.Kind, w run) {
	match := rules.Match{Symbol: j.symbol, Kind: kind, Points: w.points, Swings: w.swings, Age: w.age, Time: j.now.Time, Price: j.now.Price}
	if v.At != nil {
		match.At = *v.At
	}
	at := func(scale series.Sampling) *Decision {
		return &Decision{Verdict: j.engine.Judge(j.rule, scale, pattern, match)}
	}
	v.decision = at(j.scale)
	if j.typed && j.rule.Sample.IsRange() && j.scale.Method == series.Pivots {
		v.Scales = []string{}
		for i, scale := range scalesOf(j.rule.Sample, w.points) {
			// Scales differ in their clarity. Of those that pass, an alert names the coarsest.
			if d := at(scale); i == 0 || Nearer(d, v.decision) <= 0 {
				v.decision = d
			}
			v.Scales = append(v.Scales, scale.Size())
		}
	}
	d := v.decision
	if j.typed && d.Outcome == engine.NoLevel && d.LacksBars {
		d.Outcome = engine.Waits // typed prices have no bars, which says nothing against the match
	}
	v.Fit = &d.Match.Fit
	if j.rule.Fit != nil {
		v.FitHolds = new(d.Outcome != engine.PoorFit)
	}
	if condition, _ := j.rule.Where.Split(); condition != nil || j.rule.Where != nil && j.rule.Breakout == nil {
		v.Holds = new(d.False == nil)
	}
}

// scalesOf returns the scales at which each point confirms the one before as a pivot.
func scalesOf(sampling series.Sampling, points []series.Point) []series.Sampling {
	return slices.DeleteFunc(sampling.Scales(), func(scale series.Sampling) bool {
		var sampler series.Sampler
		scale.Hours = nil
		pivots := 0
		for _, p := range points {
			if _, outcome := sampler.Push(&scale, p); outcome == series.Known {
				pivots++
			}
		}
		return pivots != len(points)-1
	})
}
