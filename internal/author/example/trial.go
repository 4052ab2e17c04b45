package example

import (
	"context"
	"math"
	"strconv"

	"ctwatch/internal/author/chance"
	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
)

const (
	// Below loosestFit a match no longer looks like its pattern.
	loosestFit, tightestFit = 0.9, 0.999
	// fewestAlerts is the least that ticks must be expected to give, for their count to mean much.
	fewestAlerts = 5
	// A shape may be common in a market. Rather than drop matches as good as
	// UsualFit, the usual rate stretches so many times.
	commonShape = 5
)

// Trial runs one rule at every fit that may be chosen. Each is a rule of its
// own, since a loose rule's alerts hide better ones as repeats. Give the Counter
// all that an engine of the Program does.
type Trial struct {
	Program *engine.Program // the loosest first
	*chance.Counter
}

// Choice is a fit, and what the rule does with it.
type Choice struct {
	Fit      float64
	Measured chance.Rate // on the trial's ticks
	ByWalk   bool        // those were too few, so a random walk decided
	Miss     Miss
}

// Miss says on which side of the wanted rate a rule stays at any fit.
type Miss string

// A Miss is empty where the rate is met.
const (
	TooRare   Miss = "rarer"
	TooCommon Miss = "commoner"
)

// NewTrial prepares a trial of a rule, whose own fit does not count.
func NewTrial(r *rules.Rule) (*Trial, error) {
	var all []*rules.Rule
	for gap := 1 - loosestFit; len(all) == 0 || *all[len(all)-1].Fit < tightestFit; gap /= 1.1 {
		fit, candidate := roundFit(1-gap), *r
		candidate.Name, candidate.Fit = strconv.Itoa(len(all)), &fit
		all = append(all, &candidate)
	}
	program, err := engine.Compile(all, matchers.Index)
	return &Trial{program, chance.NewCounter()}, err
}

// UsualFit is about the fit at which a zigzag of so many points fires at the
// usual rate. It stands in until a trial has been run.
func UsualFit(points int) float64 {
	return max(roundFit(1-0.0004*float64(points*points)), loosestFit)
}

// roundFit keeps two digits of what a fit lacks of 1.
func roundFit(fit float64) float64 {
	if fit < 0.99 {
		return math.Round(fit*1e3) / 1e3
	}
	return math.Round(fit*1e4) / 1e4
}

// Choose returns the loosest fit whose rule fires no more often than wanted and
// is acceptable, or else the tightest.
func (t *Trial) Choose(ctx context.Context, want Rate, acceptable func(*rules.Rule) bool) (c Choice, err error) {
	all := t.Program.Rules()
	measured := t.Rates(all)
	rates, perPoint := measured, want.perPoint(measured[0])
	c.ByWalk = perPoint*float64(measured[0].Points) < fewestAlerts
	if c.ByWalk {
		if rates, err = chance.Estimate(ctx, all, walkFor(all[0].Sample)); err != nil {
			return c, err
		}
	}
	most, i := perPoint*float64(rates[0].Points), 0
	usualFit := UsualFit(len(all[0].Patterns[0].Values))
	allowed := func(i int) float64 {
		if want == Usual && *all[i].Fit >= usualFit {
			return commonShape * most
		}
		return most
	}
	for i < len(all)-1 && (float64(rates[i].Alerts) > allowed(i) || !acceptable(all[i])) {
		i++
	}
	if alerts := float64(rates[i].Alerts); i == 0 && alerts < most/2 {
		c.Miss = TooRare
	} else if alerts > max(2*allowed(i), 1) {
		c.Miss = TooCommon
	}
	c.Fit, c.Measured = *all[i].Fit, measured[i]
	return c, nil
}

// walkFor returns a walk whose steps are small beside the sampling's pivots, of
// whatever size. Only its rate per point is used.
func walkFor(by series.Sampling) chance.Walk {
	walk := chance.DefaultWalk
	if by.Method == series.Pivots {
		walk.Rate = 1e6
		if !by.Percent {
			walk.Price = 1000 * by.Amount
		}
	}
	return walk
}
