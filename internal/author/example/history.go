package example

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

const (
	// A History holds maxQuotes changes of price, of which up to half lie before the stretch.
	maxQuotes = 8_000_000
	// Eight turns are enough to look like the stretch, and few enough to recur.
	idealTurns, mostTurns = 8, 24
	// The rule's range goes so many scales below and above the example's own:
	// from about a third of its size to ten times.
	finerScales, coarserScales = 3, 6
)

// ErrNoShape says that a stretch cannot become a rule on a range of pivots.
var ErrNoShape = errors.New("no rule on pivots")

// History is one symbol's prices around a stretch. Those outside it tell
// whether its ends are turns, and how often its shape recurs.
type History struct {
	quotes   []quote
	from, to int  // the stretch, among the quotes; to is 0 until it begins
	overflow bool // of the stretch itself
}

type quote struct {
	time  int64
	price float64
}

// Add takes the symbol's next tick, which may be inside the stretch.
func (h *History) Add(t *tick.Tick, inside bool) {
	n := len(h.quotes)
	switch {
	case t.Kind != tick.Trade:
		return
	case n == maxQuotes:
		h.overflow = h.overflow || inside
		return
	case n == maxQuotes/2 && h.to == 0:
		h.quotes = slices.Delete(h.quotes, 0, n/2)
	}
	if n == 0 || t.Price != h.quotes[len(h.quotes)-1].price {
		h.quotes = append(h.quotes, quote{t.Time, t.Price})
	}
	if inside && h.to == 0 {
		h.from = len(h.quotes) - 1
	}
	if inside {
		h.to = len(h.quotes)
	}
}

func (h *History) price(i int) float64 { return h.quotes[i].price }

// Shape reduces the stretch to its turning points, and chooses the fit at which
// their rule fires at the wanted rate. The error may wrap ErrNoShape.
func (h *History) Shape(ctx context.Context, want Rate) (*Shape, error) {
	if h.overflow {
		return nil, fmt.Errorf("%w: the price changes more than %d times in the range", ErrNoShape, maxQuotes/2)
	}
	scale, turns := bestTurns(h.scales(), h.from, h.to, h.turnsAt)
	if turns == nil {
		return nil, fmt.Errorf("%w: at no size does the price turn %d to %d times", ErrNoShape, FewestTurns, mostTurns)
	}
	s := &Shape{Scale: scale, Trace: Trace{Sample: h.rangeAround(scale), closing: h.price(turns[len(turns)-1].known)}}
	for _, t := range turns {
		s.Points = append(s.Points, series.Point{Time: h.quotes[t.at].time, Price: h.price(t.at)})
	}
	return s, s.chooseFit(ctx, want, func(yield func(*tick.Tick) bool) {
		var t tick.Tick
		for _, q := range h.quotes {
			if t.Time, t.Price = q.time, q.price; !yield(&t) {
				return
			}
		}
	})
}

// chooseFit tries the shape's rule on one symbol's ticks, among which the example lies.
func (s *Shape) chooseFit(ctx context.Context, want Rate, ticks iter.Seq[*tick.Tick]) error {
	parsed, err := rules.Parse("example", s.RuleFile("example", ""))
	if err != nil {
		return err
	}
	trial, err := NewTrial(parsed[0])
	if err != nil {
		return err
	}
	e := engine.New(trial.Program, engine.DefaultLimits)
	e.Observe(engine.Observer{Point: trial.Point})
	at, found, symbol := tick.Position{Source: &tick.Source{}}, map[string]bool{}, []byte("S")
	for t := range ticks {
		if at.Offset%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		t.Symbol, at.Offset = symbol, at.Offset+1
		alerts, err := e.Push(t, &at)
		if err = cmp.Or(err, trial.Record(t, alerts)); err != nil {
			return err
		}
		for i := range alerts {
			if s.isOwn(&alerts[i]) {
				found[alerts[i].Rule] = true
			}
		}
	}
	// A looser rule may take an overlapping match first, and pass the example over as a repeat.
	s.Choice, err = trial.Choose(ctx, want, func(r *rules.Rule) bool { return found[r.Name] })
	return err
}

// isOwn reports whether an alert is on the example, at whichever scale.
func (s *Shape) isOwn(a *alert.Alert) bool {
	own := s.Points
	return overlap(a.Points[0].Time, a.Points[len(a.Points)-1].Time, own[0].Time, own[len(own)-1].Time) > 0.5
}

// overlap is what two intervals share, as a part of their union.
func overlap[N int | int64](from, to, otherFrom, otherTo N) float64 {
	if from == otherFrom && to == otherTo {
		return 1
	}
	return float64(min(to, otherTo)-max(from, otherFrom)) / float64(max(to, otherTo)-min(from, otherFrom))
}

// bestTurns chooses the scale that shows a stretch best, and returns its turns.
// They should be about idealTurns, and span the stretch, which lies between two
// places. A clean shape also has the same ones at several scales.
func bestTurns(scales []series.Sampling, from, to int, turnsAt func(series.Sampling) []turn) (best series.Sampling, turns []turn) {
	const perScale, perSpan, tooLittle = 1.5, 10, 8 // as so many turns too few or too many
	most, same, previous := math.Inf(-1), 0.0, 0
	for _, scale := range scales {
		own := turnsAt(scale)
		same++
		if len(own) != previous {
			same, previous = 0, len(own)
		}
		if len(own) < FewestTurns || len(own) > mostTurns {
			continue
		}
		span := overlap(own[0].at, own[len(own)-1].at, from, to-1)
		score := perScale*same + perSpan*span - math.Abs(float64(len(own)-idealTurns))
		if span < 0.55 {
			score -= tooLittle
		}
		if score >= most {
			best, turns, most = scale, own, score
		}
	}
	return best, turns
}

// scales returns those from a fiftieth of the stretch's height to all of it.
// They are shares of the price, unless that is ever zero or less.
func (h *History) scales() []series.Sampling {
	if h.to == 0 {
		return nil
	}
	byPrice := func(a, b quote) int { return cmp.Compare(a.price, b.price) }
	stretch := h.quotes[h.from:h.to]
	low, high := slices.MinFunc(stretch, byPrice).price, slices.MaxFunc(stretch, byPrice).price
	all := series.Sampling{Method: series.Pivots, Percent: slices.MinFunc(h.quotes, byPrice).price > 0, Upto: high - low}
	if all.Percent {
		all.Upto = all.Upto / high * 100
	}
	if all.Upto < 1e-100 || all.Upto > 1e100 {
		return nil
	}
	all.Amount = all.Upto / 50
	return all.Scales()
}

// turnsAt returns the stretch's pivots at one scale. They are those of the whole
// history, so that a replay has them too. An end of the stretch that lies within
// a leg is no turn, but that leg's own end counts if it lies near and the stretch has
// most of the leg's height.
func (h *History) turnsAt(scale series.Sampling) []turn {
	turns, _ := turnsOf(scale, len(h.quotes), h.price)
	byPlace := func(t turn, at int) int { return t.at - at }
	first, _ := slices.BinarySearchFunc(turns, h.from, byPlace)
	end, _ := slices.BinarySearchFunc(turns, h.to, byPlace)
	if first == end {
		return nil
	}
	hasMost := func(inner, outer turn, part []quote) bool {
		from := h.price(inner.at)
		leg := math.Abs(h.price(outer.at) - from)
		return slices.ContainsFunc(part, func(q quote) bool { return math.Abs(q.price-from) >= wholeLeg*leg })
	}
	near := (h.to - h.from) / 4
	if first > 0 && turns[first-1].at >= h.from-near && hasMost(turns[first], turns[first-1], h.quotes[h.from:turns[first].at]) {
		first--
	}
	if end < len(turns) && turns[end].at < h.to+near && hasMost(turns[end-1], turns[end], h.quotes[turns[end-1].at:h.to]) {
		end++
	}
	return turns[first:end]
}

// rangeAround returns the range of pivots for an example at one scale.
func (h *History) rangeAround(scale series.Sampling) series.Sampling {
	const mostPercent = 70 // no price falls by 100%
	wide := scale
	wide.Amount, wide.Upto = scale.Amount/100, scale.Amount*100
	if scale.Percent {
		wide.Upto = min(wide.Upto, mostPercent)
	}
	scales := wide.Scales()
	own := slices.Index(scales, scale)
	finest, noise := own-finerScales, h.noise(scale.Percent)
	for finest < own-1 && scales[finest].Amount < noise {
		finest++
	}
	wide.Amount, wide.Upto = scales[finest].Amount, scales[min(own+coarserScales, len(scales)-1)].Amount
	return wide
}

// noise is the size below which pivots are single bars, or the bounce between
// bid and ask: four median changes of price. It is 0 for a short history.
func (h *History) noise(percent bool) float64 {
	const sample = 1000
	if len(h.quotes) <= sample {
		return 0
	}
	changes := make([]float64, sample)
	for k := range changes {
		i := k * ((len(h.quotes) - 1) / sample)
		changes[k] = math.Abs(h.price(i+1) - h.price(i))
		if percent {
			changes[k] *= 100 / h.price(i)
		}
	}
	slices.Sort(changes)
	return 4 * changes[sample/2]
}
