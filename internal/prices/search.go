package prices

// The search keeps a list of the ranges of offsets that it has not read, each
// with the times of the ticks on either side. It always reads next in the ranges
// that hide most of the period. So it finds the period's ends without an index
// of times, ends when nothing of the period is hidden, and has sampled it evenly
// if it is stopped before that.

import (
	"cmp"
	"context"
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

// gap is a range of unread offsets.
type gap struct {
	stream.Range
	from, to int64 // the times just before and after it
}

type search struct {
	*Reader
	Request
	held    stream.Range
	decoder *intake.Partition
	gaps    []gap
	samples []sample

	bytes         int
	offsets, sent int64 // over all reads; a read counts as at most readBytes
}

func newSearch(r *Reader, request Request, held stream.Range) *search {
	s := &search{Reader: r, Request: request, held: held, decoder: r.intake.Partition(&request.Source)}
	if all := (stream.Range{Start: max(held.Start, request.After), End: held.End}); all.Start < all.End {
		s.gaps, s.Near = []gap{{all, dawn, dusk}}, min(max(request.Near, all.Start), all.End-1)
	}
	return s
}

// hidden is how much of the period up to a time may lie in a gap, or negative.
func (s *search) hidden(g gap, upTo int64) float64 {
	from, to := max(min(g.from, g.to), s.From), min(max(g.from, g.to), upTo)
	if from > to {
		return -1
	}
	return float64(uint64(to - from))
}

// round reads in the widest gaps, and reports whether to go on.
func (s *search) round(ctx context.Context) (more bool, err error) {
	slices.SortFunc(s.gaps, func(a, b gap) int { return cmp.Compare(s.hidden(b, s.To), s.hidden(a, s.To)) })
	chosen := slices.Clone(s.gaps[:min(len(s.gaps), readsAtOnce, max((s.MaxBytes-s.bytes)/readBytes, 1))])
	excerpts, errs := make([]*stream.Excerpt, len(chosen)), make([]error, len(chosen))
	var reads sync.WaitGroup
	for i, g := range chosen {
		reads.Go(func() { excerpts[i], errs[i] = s.client.Peek(ctx, s.Source, s.place(g), readBytes) })
	}
	reads.Wait()

	// Decoding stays on this goroutine, so a request takes one core at most.
	s.gaps = s.gaps[len(chosen):]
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
		before, after := gap{stream.Range{Start: g.Start, End: read.Start}, g.from, g.to}, gap{stream.Range{Start: read.End, End: g.End}, g.from, g.to}
		if read.dated {
			before.to, after.from = read.from, read.to
		}
		s.gaps = append(s.gaps, before, after)
	}
	s.gaps = slices.DeleteFunc(s.gaps, func(g gap) bool { return g.Start >= g.End || s.hidden(g, s.To) < 0 })
	return len(s.gaps) > 0 && s.bytes < s.MaxBytes, cmp.Or(errs...)
}

// place chooses where to read in a gap.
func (s *search) place(g gap) int64 {
	if s.sent == 0 {
		return s.Near
	}
	each := max(int64(float64(s.offsets)*readBytes/float64(s.sent)), 1) // offsets in a read
	switch {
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
	p := &Path{Complete: len(s.gaps) == 0, Coverage: 1, Open: true, End: s.held.End, Bytes: s.bytes}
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
		p.Coverage -= max(s.hidden(g, latest), 0) / (float64(uint64(latest-earliest)) + 1)
	}
	p.Coverage, p.Points = max(p.Coverage, 0), s.thin(latest)
	return p
}

// thin screens the ticks and keeps those that show.
func (s *search) thin(latest int64) []series.Point {
	thinner, judge := chart.NewThinner(s.From, latest, Columns), screen.Screen{Options: s.screen}
	var state screen.State
	for i, read := range s.samples {
		if i == 0 || read.Start > s.samples[i-1].End { // a move across a gap is no jump
			state = screen.State{}
			judge.Prepare(&state)
		}
		for _, t := range read.ticks {
			verdict := judge.Judge(&state, &t)
			if verdict&screen.Release != 0 {
				thinner.Add(series.Point{Time: judge.Released.Time, Price: judge.Released.Price})
			}
			if verdict&screen.Pass != 0 && t.Kind == tick.Trade {
				thinner.Add(series.Point{Time: t.Time, Price: t.Price})
			}
		}
	}
	return thinner.Points()
}
