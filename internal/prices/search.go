package prices

// The search keeps a list of the ranges of offsets that it has not read, each
// with the times of the ticks on either side. It always reads next in the ranges
// that hide most of the period. So it finds the period's ends without an index
// of times, ends when nothing of the period is hidden, and has sampled it evenly
// if it is stopped before that.

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
	"sync"

	"ctwatch/internal/chart"
	"ctwatch/internal/intake"
	"ctwatch/internal/screen"
	"ctwatch/internal/series"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

const (
	readBytes   = 64 << 10
	readsAtOnce = 4
	// leap is how much further than all before it a read looks for the period's end.
	leap = 3

	dawn, dusk = math.MinInt64, math.MaxInt64 // for times that are not known
)

// period is a stretch of time, with both its ends.
type period struct{ from, to int64 }

// gap is a range of unread offsets, with the times just before and after it.
type gap struct {
	stream.Range
	period
}

// hides is how much of the period may lie in a gap, or negative.
func (p period) hides(g gap) float64 {
	from, to := max(min(g.from, g.to), p.from), min(max(g.from, g.to), p.to)
	if from > to {
		return -1
	}
	return float64(uint64(to - from))
}

type search struct {
	*Reader
	Request
	held    stream.Range
	decoder *intake.Partition
	gaps    []gap
	samples []sample
	starts  map[int64]bool // of the candles seen so far outside the period

	bytes         int
	offsets, sent int64 // over all reads; a read counts as at most readBytes
}

func newSearch(r *Reader, request Request, held stream.Range) *search {
	s := &search{Reader: r, Request: request, held: held, decoder: r.intake.Partition(&request.Source), starts: map[int64]bool{}}
	if all := (stream.Range{Start: max(held.Start, request.After), End: held.End}); all.Start < all.End {
		s.gaps, s.Near = []gap{{all, period{dawn, dusk}}}, min(max(request.Near, all.Start), all.End-1)
	}
	return s
}

func (r *Request) period() period { return period{r.From, r.To} }

func (s *search) inPeriod(g gap) bool { return s.period().hides(g) >= 0 }

// choose returns the gaps to read in next: those that hide most of the period.
func (s *search) choose() []gap {
	chosen := slices.DeleteFunc(slices.Clone(s.gaps), func(g gap) bool { return !s.inPeriod(g) })
	slices.SortFunc(chosen, func(a, b gap) int { return cmp.Compare(s.period().hides(b), s.period().hides(a)) })
	if len(chosen) == 0 {
		chosen = s.nextInMargins()
	} else {
		// A read halves its gap. Filling a round with gaps that are smaller than those
		// halves would spend the bytes around Near, and leave wide holes elsewhere.
		half := s.period().hides(chosen[0]) / 2
		chosen = slices.DeleteFunc(chosen, func(g gap) bool { return s.period().hides(g) < half })
	}
	return chosen[:min(len(chosen), readsAtOnce, max((s.MaxBytes-s.bytes)/readBytes, 1))]
}

// round reads in a few gaps, and reports whether to go on.
func (s *search) round(ctx context.Context) (more bool, err error) {
	chosen := s.choose()
	excerpts, errs := make([]*stream.Excerpt, len(chosen)), make([]error, len(chosen))
	var reads sync.WaitGroup
	for i, g := range chosen {
		reads.Go(func() { excerpts[i], errs[i] = s.client.Peek(ctx, s.Source, s.place(g), readBytes) })
	}
	reads.Wait()

	// Decoding stays on this goroutine, so a request takes one core at most.
	s.gaps = slices.DeleteFunc(s.gaps, func(g gap) bool { return slices.Contains(chosen, g) })
	for i, g := range chosen {
		var read sample
		if errs[i] == nil {
			read, errs[i] = s.decode(ctx, excerpts[i], g.Range)
		}
		if errs[i] != nil {
			s.gaps = append(s.gaps, g)
			continue
		}
		s.samples = append(s.samples, read)
		if s.Lead > 0 || s.Trail > 0 {
			s.noteCandles(&read)
		}
		before, after := g, g
		before.End, after.Start = read.Start, read.End
		if read.dated {
			before.to, after.from = s.edges(&read)
		}
		s.gaps = append(s.gaps, before, after)
	}
	wanted := s.margins()
	s.gaps = slices.DeleteFunc(s.gaps, func(g gap) bool { return g.Start >= g.End || wanted.hides(g) < 0 })
	return len(s.gaps) > 0 && s.bytes < s.MaxBytes, cmp.Or(errs...)
}

// place chooses where to read in a gap.
func (s *search) place(g gap) int64 {
	if s.sent == 0 {
		return s.Near
	}
	each := max(int64(float64(s.offsets)*readBytes/float64(s.sent)), 1) // offsets in a read
	switch inMargin := !s.inPeriod(g); {
	case inMargin && g.to < s.From:
		return max(g.End-each, g.Start)
	case inMargin:
		return g.Start
	case g.from == dawn && g.End <= s.Near:
		return max(g.End-max(each, leap*(s.Near-g.End)), g.Start)
	case g.to == dusk && g.Start > s.Near:
		return max(min(g.Start+leap*(g.Start-s.Near-each), g.End-each), g.Start)
	default: // the middle, at a whole number of reads from the start so as to leave no scraps
		return g.Start + (g.End-g.Start-1)/each/2*each
	}
}

func (s *search) path() *Path {
	slices.SortFunc(s.samples, func(a, b sample) int { return cmp.Compare(a.Start, b.Start) })
	p := &Path{Complete: !slices.ContainsFunc(s.gaps, s.inPeriod), Short: len(s.gaps) > 0, Coverage: 1, Open: true, End: s.held.End, Bytes: s.bytes}
	lost := s.held.Start > s.After
	if len(s.samples) == 0 {
		p.Gone, p.Begins = lost, s.To
		return p
	}
	first, last := s.samples[0], s.samples[len(s.samples)-1]
	p.Gone, p.Begins = lost && first.Start == s.held.Start && first.begins > s.From, first.begins

	latest := s.From
	for _, read := range s.samples {
		latest = max(latest, read.to)
	}
	p.Open = s.To == NoEnd || last.End == s.held.End && last.to <= s.To
	latest = min(latest, s.To)
	earliest := s.From
	if first.Start == max(s.held.Start, s.After) { // what lies before is neither read nor unread
		earliest = min(max(earliest, first.from), latest)
	}
	for _, g := range s.gaps {
		p.Coverage -= max(period{s.From, latest}.hides(g), 0) / (float64(uint64(latest-earliest)) + 1)
	}
	p.Coverage = max(p.Coverage, 0)
	switch {
	case !s.onCandles():
		p.Points = s.thin(latest)
	case lost && first.Start == s.held.Start:
		p.Gone = first.begins > s.margins().from
		s.addCandles(p, []period{{dawn, first.begins}})
	default:
		s.addCandles(p, nil)
	}
	return p
}

// runs yields the samples, which are in order, in groups that have no gap in them.
func (s *search) runs() iter.Seq[[]sample] {
	return func(yield func([]sample) bool) {
		for rest := s.samples; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].Start <= rest[n-1].End {
				n++
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// judge screens the ticks of one run, since a move across a gap is no jump.
func (s *search) judge(run []sample, visit func(t *ownTick, verdict screen.Verdict, released *tick.Tick)) {
	judge, state := screen.Screen{Options: s.screen}, screen.State{}
	judge.Prepare(&state)
	for _, read := range run {
		for _, t := range read.ticks {
			verdict := judge.Judge(&state, &t.Tick, 0)
			visit(&t, verdict, &judge.Released)
		}
	}
}

// thin keeps the ticks that show on a line.
func (s *search) thin(latest int64) []series.Point {
	thinner := chart.NewThinner(s.From, latest, Columns)
	for run := range s.runs() {
		s.judge(run, func(t *ownTick, verdict screen.Verdict, released *tick.Tick) {
			if verdict&screen.Release != 0 {
				thinner.Add(series.Point{Time: released.Time, Price: released.Price})
			}
			if verdict&screen.Pass != 0 && t.Kind == tick.Trade {
				thinner.Add(series.Point{Time: t.Time, Price: t.Price})
			}
		})
	}
	return thinner.Points()
}
