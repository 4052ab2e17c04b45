package example

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// legs joins corners by straight lines of ten steps.
func legs(corners ...float64) []float64 {
	line := corners[:1:1]
	for i, to := range corners[1:] {
		for step := 1.0; step <= 10; step++ {
			line = append(line, corners[i]+(to-corners[i])*step/10)
		}
	}
	return line
}

// hourly is a history of a price an hour, whose stretch is prices[from:to].
func hourly(prices []float64, from, to int) *History {
	h := &History{}
	for i, price := range prices {
		h.Add(&tick.Tick{Time: int64(i) * int64(time.Hour), Price: price}, from <= i && i < to)
	}
	return h
}

func walk(seed uint64, n int, start float64) []float64 {
	random, prices := rand.New(rand.NewPCG(seed, 0)), make([]float64, n)
	for i := range prices {
		start += math.Round(3 * random.NormFloat64())
		prices[i] = start / 100
	}
	return prices
}

func TestAStretchEndsAtATurnOnlyIfItHasMostOfTheLeg(t *testing.T) {
	prices := legs(105, 100, 106, 103, 110, 103, 106, 101, 120)
	for _, c := range []struct {
		from, to int
		want     []float64
	}{
		{10, 71, []float64{100, 106, 103, 110, 103, 106, 101}},
		{8, 73, []float64{100, 106, 103, 110, 103, 106, 101}},
		{12, 69, []float64{100, 106, 103, 110, 103, 106, 101}},
		{17, 69, []float64{106, 103, 110, 103, 106, 101}},
		{12, 63, []float64{100, 106, 103, 110, 103, 106}},
	} {
		var got []float64
		h := hourly(prices, c.from, c.to)
		_, turns := bestTurns(h.scales(), h.from, h.to, h.turnsAt)
		for _, turn := range turns {
			got = append(got, prices[turn.at])
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("from %d to %d: got %v, want %v", c.from, c.to, got, c.want)
		}
	}
	if _, err := hourly(prices, 10, 35).Shape(t.Context(), Usual); !errors.Is(err, ErrNoShape) {
		t.Errorf("three turns gave %v", err)
	}
}

func TestTheRuleOnPivotsPassesItsTest(t *testing.T) {
	for seed := range uint64(9) {
		start := []float64{100_000, 0, -5000}[seed%3] // shares, and amounts across and below zero
		s, err := hourly(walk(seed, 30_000, start), 15_000, 15_100+30*int(seed)).Shape(t.Context(), 1)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		source := s.RuleFile(`a: "b" #c`, "S\nrules:")
		wantPass(t, writtenTest(t, source), source)
		if s.Sample.Percent != (start > 0) {
			t.Errorf("from %v cents the sampling is %v", start, s.Sample)
		}
	}
}

func TestALongStretchOfCandlesWithGapsIsCalledTooLong(t *testing.T) {
	by, _ := series.Parse("candles", "1h")
	by, _ = by.WithStrength("1")
	h := OnCandles(by, time.UTC)
	// The lows and highs of candles. The swing low of 19 lies above the swing high of 9 before it.
	ranges := append([][2]float64{{5, 6}, {1, 2}, {4, 9}, {5, 6}, {20, 21}, {19, 22}}, slices.Repeat([][2]float64{{22, 23}, {19, 20}}, 20)...)
	for i, r := range ranges {
		h.Add(&tick.Tick{Time: int64(i) * int64(time.Hour), Form: tick.Bar, Open: r[0], Low: r[0], High: r[1], Price: r[1]}, true)
	}
	if _, err := h.Shape(t.Context(), Usual); err == nil || !strings.Contains(err.Error(), "choose a shorter range") {
		t.Errorf("got %v", err)
	}
}

func TestTheFitGivesTheRateAskedFor(t *testing.T) {
	h := hourly(walk(1, 200_000, 1_000_000), 5000, 5200) // 23 years
	for word, miss := range map[string]Miss{"1/year": "", "4/year": "", "1/hour": TooRare} {
		want, _ := ParseRate(word)
		s, err := h.Shape(t.Context(), want)
		if err != nil {
			t.Fatal(err)
		}
		if got := s.Measured.PerDay() / float64(want); s.Miss != miss || s.ByWalk || got > 1 || miss == "" && got < 0.6 {
			t.Errorf("%s: got %v of that, by %+v", word, got, s.Choice)
		}
	}
}

func TestTheUsualRateKeepsGoodMatchesOfACommonShape(t *testing.T) {
	var prices []float64
	random := rand.New(rand.NewPCG(1, 0))
	for i := range uint64(40) {
		corners := []float64{110, 100, 106, 103, 110, 103, 106, 100, 110}
		for k := range corners {
			corners[k] += 0.3 * random.NormFloat64()
		}
		prices = append(prices, legs(corners...)...)
		for _, step := range walk(i, 1500, 0) {
			prices = append(prices, 110+10*step)
		}
	}
	s, err := hourly(prices, 10, 71).Shape(t.Context(), Usual)
	if err != nil || s.ByWalk || s.Measured.Alerts < 36 || s.Measured.PerThousand() <= 2 {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestStroke(t *testing.T) {
	for name, c := range map[string]struct{ corners, want []float64 }{
		"whole legs at the ends":         {[]float64{0, 60, 30, 100, 30, 60, 0}, []float64{0, 60, 30, 100, 30, 60, 0}},
		"part legs at the ends":          {[]float64{20, 0, 60, 30, 100, 30, 60, 48}, []float64{0, 60, 30, 100, 30, 60}},
		"a short last leg, like another": {[]float64{0, 60, 30, 100, 30, 60}, []float64{0, 60, 30, 100, 30, 60}},
		"too few to spare an end":        {[]float64{40, 0, 100, 20, 50}, []float64{40, 0, 100, 20, 50}},
		"a hook as the pen lifts":        {[]float64{100, 0, 50, 0, 100, 94}, []float64{100, 0, 50, 0, 100}},
		"flat":                           {[]float64{5, 5}, nil},
	} {
		if _, got := Stroke(legs(c.corners...)); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestADrawnCupKeepsItsBase(t *testing.T) {
	// arc runs from a rim to a rim of the same height, through an extreme in its middle.
	arc := func(rim, extreme float64, steps int) (line []float64) {
		for i := range steps + 1 {
			line = append(line, extreme+(rim-extreme)*math.Pow(2*float64(i)/float64(steps)-1, 2))
		}
		return line
	}
	for name, c := range map[string]struct{ line, want []float64 }{
		"a cup":                 {arc(100, 0, 60), []float64{100, 0, 20, 0, 100}},
		"a cup with a handle":   {append(arc(100, 0, 60), legs(100, 70, 100)...), []float64{100, 0, 20, 0, 100, 70, 100}},
		"a dome":                {arc(0, 100, 60), []float64{0, 100, 80, 100, 0}},
		"a V":                   {legs(100, 0, 100), []float64{100, 0, 100}},
		"a W in a round hand":   {append(arc(100, 0, 60), arc(100, 0, 60)...), []float64{100, 0, 100, 0, 100}},
		"a head in a round one": {slices.Concat(arc(0, 60, 40), arc(0, 100, 50), arc(0, 60, 40)), []float64{0, 60, 0, 100, 0, 60, 0}},
	} {
		if places, got := Stroke(c.line); !slices.Equal(got, c.want) || len(places) != len(got) || !slices.IsSorted(places) {
			t.Errorf("%s: got %v at %v, want %v", name, got, places, c.want)
		}
	}
}

func TestAShakyStrokeHasTheSameTurns(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		line := legs(0, 60, 60, 30, 100, 30, 30, 60, 0)
		for i := range line {
			line[i] += rapid.Float64Range(-4, 4).Draw(t, "shake")
		}
		places, got := Stroke(line)
		want := []float64{0, 60, 30, 100, 30, 60, 0}
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 10 }) || !slices.IsSorted(places) {
			t.Fatalf("got %v at %v", got, places)
		}
	})
}

func TestRates(t *testing.T) {
	for word, want := range map[string]string{
		"3/day": "3/day", "2 / w": "2/week", "1/4h": "6/day", "0.5/month": "6.1/year", "90/hour": "1.5/minute",
		"3": "", "/day": "", "0/day": "", "-1/day": "", "NaN/day": "", "1/0s": "", "1/fortnight": "", "": "",
	} {
		if got, err := ParseRate(word); (err != nil) != (want == "") || err == nil && got.String() != want {
			t.Errorf("%q: got %v, %v", word, got, err)
		}
	}
}

func FuzzParseRate(f *testing.F) {
	f.Add("2/week")
	f.Add("1e6/1ms")
	f.Fuzz(func(t *testing.T, word string) {
		if rate, err := ParseRate(word); err == nil && word != "usual" && !(rate > 0 && rate < 1e30) {
			t.Errorf("%q gives %v a day", word, float64(rate))
		}
	})
}
