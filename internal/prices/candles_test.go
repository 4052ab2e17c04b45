package prices

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/testbed"
	"ctwatch/internal/tick"
)

// sessions is ten symbols that trade by turns for an hour of each day, at random
// prices. Some prints have no price, and some come up to three minutes late.
func sessions(n int) (ticks []tick.Tick) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range n {
		const perDay = 10 * 360
		t := tick.Tick{Symbol: fmt.Append(nil, "S", i%10), Time: second(i/perDay*86400 + i%perDay), Price: float64(100 + random.IntN(50)), Size: 1}
		switch random.IntN(20) {
		case 0:
			t.Kind, t.Price = tick.VolumeOnly, 0
		case 1:
			t.Time -= int64(random.IntN(180)) * int64(time.Second)
		}
		if i%180 == 3 { // just too late for its candle, if that has a grace
			t.Time = second(i/perDay*86400 + i%perDay - 4)
		}
		ticks = append(ticks, t)
	}
	return ticks
}

func (t *topic) writeTicks(ticks []tick.Tick) {
	t.write(len(ticks), func(i int) *kgo.Record { return &kgo.Record{Key: ticks[i].Symbol, Value: ticks[i].AppendJSON(nil)} })
}

// enginesCandles returns the sampling of a rule's candles, and those that the engine closes for S3.
func enginesCandles(t *testing.T, fields string, ticks []tick.Tick) (by series.Sampling, candles []Candle) {
	all := must(rules.Parse("rules.yaml", []byte("rules: [{name: r, pattern: [5, 1, 5], "+fields+"}]")))
	e := engine.New(must(engine.Compile(all, matchers.Index)), engine.DefaultLimits)
	e.Observe(engine.Observer{Candle: func(symbol string, _ series.Sampling, c series.Candle, _ series.Point) {
		if symbol == "S3" {
			candles = append(candles, Candle{Candle: c})
		}
	}})
	for i := range ticks {
		if _, err := e.Push(&ticks[i], &tick.Position{Source: &tick.Source{Topic: "ticks"}, Offset: int64(i)}); err != nil {
			t.Fatal(err)
		}
	}
	return all[0].Sample.BarsOf(0), candles
}

func TestCandles(t *testing.T) {
	topic, ticks := fakeTopic(t), sessions(60_000)
	topic.writeTicks(ticks)
	const day = 86400

	for _, fields := range []string{
		"sample: {candles: 1m}",
		"sample: {candles: 1m, grace: 1s}",
		`sample: {candles: 7m}, hours: "09:10-09:50", timezone: Asia/Tokyo`,
	} {
		t.Run("they are the engine's, with margins that reach over the nights: "+fields, func(t *testing.T) {
			by, all := enginesCandles(t, fields, ticks)
			first := slices.IndexFunc(all, func(c Candle) bool { return c.Time >= second(8*day) })
			p := topic.read(all[first].Time+1, all[first+3].Time, 30_000, func(r *Request) { r.Candles, r.Lead, r.Trail = by, 9, 8 })
			if want := all[first-9 : first+4+8]; !slices.Equal(p.Candles, want) || !p.Complete || p.Short || p.Open || p.Bytes > 2<<20 {
				t.Errorf("complete %v, short %v, open %v, after %d bytes\ngot  %v\nwant %v", p.Complete, p.Short, p.Open, p.Bytes, p.Candles, want)
			}
		})
	}

	by, all := enginesCandles(t, "sample: {candles: 1m}", ticks)
	// expectHonest fails if a candle that is not the engine's passes for whole.
	expectHonest := func(t *testing.T, p *Path) (whole, partial int) {
		t.Helper()
		for i, c := range p.Candles {
			switch {
			case c.Partial:
				partial++
			case slices.Contains(all, c):
				whole++
			case !p.Open || i < len(p.Candles)-1:
				t.Errorf("%+v passes for whole", c)
			}
		}
		return whole, partial
	}
	t.Run("those of a sampled period say that they are partial", func(t *testing.T) {
		p := topic.read(second(day), second(15*day), 30_000, func(r *Request) { r.Candles, r.Lead, r.MaxBytes = by, 20, 1<<20 })
		if whole, partial := expectHonest(t, p); p.Complete || whole == 0 || partial == 0 {
			t.Errorf("complete %v, with %d whole candles and %d partial", p.Complete, whole, partial)
		}
	})
	t.Run("a margin ends where reading did", func(t *testing.T) {
		p := topic.read(second(8*day), second(8*day+300), 28_900, func(r *Request) { r.Candles, r.Lead, r.MaxBytes = by, MaxMargin, 1<<20 })
		first := slices.Index(all, p.Candles[0])
		if !p.Complete || !p.Short || len(p.Candles) < 60 || first < 0 || !slices.Equal(p.Candles, all[first:first+len(p.Candles)]) {
			t.Errorf("complete %v, short %v, with %v", p.Complete, p.Short, p.Candles)
		}
	})
	t.Run("one that retention has cut is partial", func(t *testing.T) {
		if err := topic.kafka.Truncate(t.Context(), "ticks", 0, 8*3600+90); err != nil {
			t.Fatal(err)
		}
		p := topic.read(second(8*day+180), second(8*day+300), 29_000, func(r *Request) { r.Candles, r.Lead = by, 20 })
		if whole, partial := expectHonest(t, p); !p.Gone || whole != 4 || partial != 1 {
			t.Errorf("gone %v, with %v", p.Gone, p.Candles)
		}
	})
}

func TestCandlesOfFilesWrittenOneAfterAnother(t *testing.T) {
	topic := newTopic(t, testbed.Fake(t, testbed.Options{}), "rows")
	const days = MaxCandles + 500
	var rows []tick.Tick
	for i := range 6 * days {
		price := float64(100 + i%days)
		rows = append(rows, tick.Tick{
			Symbol: fmt.Append(nil, "S", i/days), Time: second(i % days * 86400), Form: tick.Bar, Open: price - 1, High: price + 2, Low: price - 2, Price: price, Size: 5,
		})
	}
	topic.writeTicks(rows)
	by, all := enginesCandles(t, "sample: {candles: 1d}", rows)
	p := topic.read(all[20].Time, all[900].Time, 3*days+900, func(r *Request) { r.Candles, r.Lead, r.Trail = by, 50, 10 })
	if !slices.Equal(p.Candles, all[:911]) || !p.Complete {
		t.Errorf("complete %v, with %d candles; want the first 911", p.Complete, len(p.Candles))
	}
	if p = topic.read(all[0].Time, NoEnd, 3*days, func(r *Request) { r.Candles = by }); !p.Cut || p.Open || !slices.Equal(p.Candles, all[:MaxCandles]) {
		t.Errorf("cut %v, open %v, with %d candles", p.Cut, p.Open, len(p.Candles))
	}
}
