package main

import (
	"encoding/json"
	"fmt"
	"math"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// byRule searches with ctwatch's engine and a rule that has these fields beside
// its pattern. The threshold is its fit. Ticks are a second apart.
func byRule(fields string) search {
	return byEngine(func(least float64) string { return fmt.Sprintf("%s, fit: %v", fields, least) }, func(a *alert.Alert) float64 { return a.Fit })
}

// byClarity is byRule with a condition that lets straighter legs make up for a
// poorer fit. The threshold is the condition's factor.
func byClarity(fields string) search {
	const usual = 16 // the fourth power of a walk's clarity, which keeps scores near fits
	return byEngine(func(least float64) string {
		return fmt.Sprintf("%s, fit: 0.8, where: 1 - fit <= %v * clarity ** 4", fields, (1-least)/usual)
	}, func(a *alert.Alert) float64 {
		scale, _ := series.Parse("pivots", a.Scale)
		return 1 - usual*(1-a.Fit)/math.Pow((&rules.Match{Points: a.Points, Scale: &scale}).Clarity(), 4)
	})
}

// byEngine takes the fields of a rule that finds the alerts with a least score.
func byEngine(fields func(least float64) string, score func(*alert.Alert) float64) search {
	return func(shape, prices []float64, least float64) (found []match, err error) {
		pattern, err := json.Marshal(shape)
		if err != nil {
			return nil, err
		}
		e, err := newEngine(fmt.Appendf(nil, "rules: [{name: r, pattern: %s, repeat: every, %s}]", pattern, fields(least)))
		if err != nil {
			return nil, err
		}
		t, at := &tick.Tick{Symbol: []byte("WALK")}, &tick.Position{Source: &tick.Source{}}
		for i, price := range prices {
			t.Time, t.Price = int64(i)*int64(time.Second), price
			alerts, err := e.Push(t, at)
			if err != nil {
				return nil, err
			}
			for k := range alerts {
				points := alerts[k].Points
				from, to := points[0].Time/int64(time.Second), points[len(points)-1].Time/int64(time.Second)
				found = append(found, match{span{int(from), int(to)}, score(&alerts[k])})
			}
		}
		return found, nil
	}
}

func newEngine(ruleFile []byte) (*engine.Engine, error) {
	all, err := rules.Parse("rules.yaml", ruleFile)
	if err != nil {
		return nil, err
	}
	program, err := engine.Compile(all, matchers.Index)
	if err != nil {
		return nil, err
	}
	return engine.New(program, engine.DefaultLimits), nil
}
