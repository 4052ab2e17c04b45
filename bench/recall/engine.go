package main

import (
	"encoding/json"
	"fmt"
	"time"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// byRule searches with ctwatch's engine and a rule that has these fields beside
// its pattern. The threshold is its fit. Ticks are a second apart.
func byRule(fields string) search {
	return func(shape, prices []float64, least float64) (found []match, err error) {
		pattern, err := json.Marshal(shape)
		if err != nil {
			return nil, err
		}
		e, err := newEngine(fmt.Appendf(nil, "rules: [{name: r, pattern: %s, repeat: every, %s, fit: %v}]", pattern, fields, least))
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
				found = append(found, match{span{int(from), int(to)}, alerts[k].Fit})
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
