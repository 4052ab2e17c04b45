package workload

import (
	"math"
	"testing"
	"time"

	"ctwatch/internal/rules"
	"ctwatch/internal/series"
)

func TestRuleFiles(t *testing.T) {
	for name, c := range map[string]struct {
		file      []byte
		samplings int
	}{
		"desk":       {DeskYAML(400), 10},
		"shapes":     {ShapesYAML(400, 200), 200},
		"conditions": {ConditionsYAML(400), 1},
	} {
		all, err := rules.Parse(name, c.file)
		if err != nil {
			t.Fatal(err)
		}
		samplings := map[series.Sampling]bool{}
		for _, r := range all {
			for _, scale := range r.Sample.Scales() {
				samplings[scale] = true
			}
		}
		if len(all) != 400 || len(samplings) != c.samplings {
			t.Errorf("%s: %d rules on %d samplings, want 400 on %d", name, len(all), len(samplings), c.samplings)
		}
	}
}

func TestADeskSymbolMovesTwoPercentInASession(t *testing.T) {
	const symbols, seconds = 400, 2340
	market := NewDeskMarket(symbols, 1)
	first, last := map[string]float64{}, map[string]float64{}
	for range symbols * seconds {
		next := market.Next()
		if first[string(next.Symbol)] == 0 {
			first[string(next.Symbol)] = next.Price
		}
		last[string(next.Symbol)] = next.Price
	}
	var squares float64
	for symbol, price := range first {
		squares += math.Pow(math.Log(last[symbol]/price), 2)
	}
	session := math.Sqrt(squares / symbols * 23_400 / seconds)
	if elapsed := time.Unix(0, market.Next().Time).Sub(Start); elapsed != seconds*time.Second || math.Abs(session-0.02) > 0.002 {
		t.Errorf("after %s the volatility is %.4f a session", elapsed, session)
	}
}
