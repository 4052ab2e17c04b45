package window

import (
	"math/rand/v2"
	"slices"
	"testing"

	"ctwatch/internal/series"
)

// walkOfCandles has many ties and outside candles, and a long rise that fills a deque.
func walkOfCandles(seed uint64, n int) []series.Candle {
	r, candles, price := rand.New(rand.NewPCG(seed, 1)), make([]series.Candle, n), 0.0
	for i := range candles {
		c := series.Candle{Time: int64(i), Open: price, Volume: float64(r.IntN(5))}
		if price += float64(r.IntN(5) - 2); seed == 0 && i < 2500 {
			price = c.Open + 3
		}
		c.Close, c.High, c.Low = price, max(c.Open, price)+float64(r.IntN(3)), min(c.Open, price)-float64(r.IntN(3))
		candles[i] = c
	}
	return candles
}

// The paper's tables of all the highs and all the lows say what each point must be.
func TestSwingsAreWhatTheTablesOfTheWholeSeriesSay(t *testing.T) {
	for seed := range uint64(6) {
		candles := walkOfCandles(seed, 4000)
		var prices [2][]float64
		var swings Swings
		var got [len(series.Strengths)][]Found
		for i, c := range candles {
			prices[Min], prices[Max] = append(prices[Min], c.Low), append(prices[Max], c.High)
			for _, found := range swings.Push(&c, nil) {
				if got[found.Strength] = append(got[found.Strength], found); found.Time+found.Age != int64(i) {
					t.Fatalf("%+v was found at candle %d", found, i)
				}
			}
			if n := max(len(swings.Deques[Min]), len(swings.Deques[Max])); n > 2*series.MaxStood+2 {
				t.Fatalf("a deque has %d members", n)
			}
		}
		tables := [2]Tables{Of(prices[Min]).Tables(Min), Of(prices[Max]).Tables(Max)}
		stood := func(side Side, i int) int {
			if pd := int(tables[side].PD[i]); pd > 0 {
				return min(pd-1, series.MaxStood)
			}
			return min(i, series.MaxStood)
		}
		for strength, k := range series.Strengths {
			isSwing := func(side Side, i int) bool {
				return stood(side, i) >= k && (tables[side].ReversePD[i] == 0 || int(tables[side].ReversePD[i]) > k)
			}
			var want []Turn
			last, lastSide := -1, Min
			add := func(side Side, i int) {
				turn := Turn{series.Point{Time: int64(i), Price: prices[side][i]}, series.Swing{Gap: uint32(i - last), Stood: uint16(stood(side, i))}}
				for _, c := range candles[last+1 : i+1] {
					turn.Volume += c.Volume
				}
				c := candles[i]
				turn.Wick = float32([2]float64{min(c.Open, c.Close) - c.Low, c.High - max(c.Open, c.Close)}[side])
				want, last, lastSide = append(want, turn), i, side
			}
			for i := range len(candles) - k {
				side := 1 - lastSide
				if !isSwing(side, i) || isSwing(lastSide, i) && stood(lastSide, i) > stood(side, i) {
					side = lastSide
				}
				if !isSwing(side, i) {
					continue
				}
				if between := prices[1-side][last+1 : i]; last >= 0 && side == lastSide {
					add(1-side, last+1+slices.Index(between, [2]float64{slices.Max(between), slices.Min(between)}[side]))
				}
				add(side, i)
			}
			if len(want) < 10 || !slices.EqualFunc(got[strength], want, func(a Found, b Turn) bool { return a.Turn == b }) {
				t.Errorf("seed %d, strength %d: the %d points differ from the %d of the tables", seed, k, len(got[strength]), len(want))
			}
		}
	}
}

// BenchmarkSwings gives the cost of a candle at all nine strengths.
func BenchmarkSwings(b *testing.B) {
	candles, found := walkOfCandles(1, 1<<16), make([]Found, 0, 18)
	var swings Swings
	for i := 0; b.Loop(); i++ {
		found = swings.Push(&candles[i%len(candles)], found[:0])
	}
}
