package main

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// byRule searches with ctwatch's engine and a rule that has these fields beside
// its pattern and fit. Ticks are a second apart.
func byRule(fields string) search {
	return byRules(func([]float64) []string { return []string{fields} })
}

// cleanLegs writes a rule for each scale, which asks for a height at which the
// shape's shortest leg is twice the scale. No leg then holds a deep retracement.
func cleanLegs(shape []float64) (all []string) {
	shortestLeg := math.Inf(1)
	for i := range shape[1:] {
		shortestLeg = min(shortestLeg, math.Abs(shape[i+1]-shape[i]))
	}
	for _, scale := range []float64{5, 7, 10, 15, 20, 30, 50} {
		height := 2 * scale * (slices.Max(shape) - slices.Min(shape)) / shortestLeg
		all = append(all, fmt.Sprintf("sample: {pivots: %g}, errors: [mismatch], where: high - low >= %g", scale, height))
	}
	return all
}

// byRules is byRule with several rules for a shape.
func byRules(fieldsFor func(shape []float64) []string) search {
	return func(shape, prices []float64, least float64) (found []match, err error) {
		pattern, err := json.Marshal(shape)
		if err != nil {
			return nil, err
		}
		file := []byte("rules:\n")
		for i, fields := range fieldsFor(shape) {
			file = fmt.Appendf(file, "  - {name: r%d, pattern: %s, fit: %v, repeat: every, %s}\n", i, pattern, least, fields)
		}
		e, err := newEngine(file)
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
