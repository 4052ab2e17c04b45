package engine

import (
	"errors"
	"fmt"
	"math"
	"unicode/utf8"

	"ctwatch/internal/alert"
	"ctwatch/internal/indicator"
	"ctwatch/internal/matchers"
	"ctwatch/internal/screen"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
	"ctwatch/internal/window"
)

// ErrNewerSnapshot means that a later release wrote the snapshot.
var ErrNewerSnapshot = errors.New("the snapshot is from a newer ctwatch")

// Restore returns an engine in the state of a snapshot. Where the rules have
// changed since, it is as if that engine had been reloaded with p.
func Restore(p *Program, limits Limits, data []byte) (*Engine, error) {
	in := &restorer{decoder: decoder{data: data}, Engine: New(p, limits)}
	readSampling, readSymbol := in.string, in.symbol
	in.version = in.uint()
	switch version := in.version; {
	case version > snapshotVersion:
		return nil, fmt.Errorf("%w: it has version %d, and this one reads up to %d", ErrNewerSnapshot, version, snapshotVersion)
	case version == 0:
		in.fail("it has no version")
	case version == 1:
		readSampling, readSymbol = in.samplingV1, in.symbolV1
	}
	in.expiry = expiry{ticks: in.below(sweepEvery), earliest: in.int(), swept: in.int()}
	in.each(func() { in.samplings = append(in.samplings, readSampling()) })
	in.each(func() {
		name := in.bytes(in.count())
		if len(name) > tick.MaxSymbol || !utf8.Valid(name) || in.symbols.find(name) != nil {
			in.fail("a symbol is invalid or repeated")
			return
		}
		s := in.add(string(name))
		s.logged, in.time = in.int(), 0
		readSymbol(s)
	})
	if len(in.data) > 0 {
		in.fail("bytes follow its end")
	}
	if in.err != nil {
		return nil, in.err
	}
	in.resetAlarms()
	return in.Engine, nil
}

// restorer reads all of a snapshot, and keeps what the program still wants.
type restorer struct {
	decoder
	*Engine
	version   uint64
	samplings []string // their keys
}

func (in *restorer) symbol(s *symbol) {
	in.screenState(&s.screen)
	in.each(func() {
		in.setTrack(s, in.sampling(), in.sampler(), in.decoder.points(in.Engine.points[:0]), in.uint(), in.swingsIfAny())
	})
	in.each(func() {
		rule, scale := in.rule(s)
		old := sent{rule: rule, scale: scale, exact: in.bool(), count: in.uint(), time: in.int(), span: span{in.int(), in.int()}, id: in.id()}
		if rule >= 0 {
			s.keep(old)
		}
	})
	in.each(func() { in.waiting(s) })
	in.each(func() {
		key, bars := in.string(), in.bars()
		for i, study := range s.selection.studies {
			if study.key == key {
				s.context.bars[i] = study.carryOver(&bars)
			}
		}
	})
}

func (in *restorer) screenState(s *screen.State) {
	*s = screen.State{
		Dated: in.bool(), Priced: in.bool(), Behind: uint8(in.below(math.MaxUint8)), Latest: in.int(), Price: in.price(),
		GapFrom: in.int(), GapTo: in.int(), Memory: &screen.Memory{},
	}
	in.each(func() { s.Memory.IDs = append(s.Memory.IDs, in.uint()) })
	if in.bool() {
		held := in.point()
		s.Memory.Holding, s.Memory.Held = true, tick.Tick{Time: held.Time, Price: held.Price, Size: held.Volume}
		if t := &s.Memory.Held; in.version >= 3 {
			if in.bool() {
				t.Form = tick.Bar
			}
			t.Open, t.High, t.Low = in.price(), in.price(), in.price()
		}
	}
	if in.version >= 3 {
		s.RoundLot, s.Borne, s.Ahead = in.int(), uint8(in.below(math.MaxUint8)), in.bool()
	}
	in.screen.Prepare(s)
}

func (in *restorer) sampling() string {
	if i := in.below(len(in.samplings)); in.err == nil {
		return in.samplings[i]
	}
	return ""
}

func (in *restorer) sampler() series.Sampler {
	return series.Sampler{Phase: series.Phase(in.below(series.NumPhases)), Traded: in.float(), Open: in.point(), Low: in.point()}
}

func (in *restorer) setTrack(s *symbol, key string, sampler series.Sampler, points []series.Point, count uint64, swings []series.Swing) {
	switch tr := s.track(key); {
	case tr == nil:
	case tr.window.Layout().Swings && (len(swings) != len(points) || sampler.Phase == series.Started):
		in.fail("a window on candles is not whole")
	default:
		tr.sampler, tr.window = sampler, window.Filled(tr.window.Layout(), points, swings, count)
	}
}

func (in *restorer) swingsIfAny() []series.Swing {
	if in.version < 3 {
		return nil
	}
	return in.decoder.swings()
}

// rule gives -1 for one that has changed or gone.
func (in *restorer) rule(s *symbol) (place int32, scale uint8) {
	place, scale = in.program.find(in.string(), in.uint()), uint8(in.below(math.MaxUint8))
	if place >= 0 && (int(scale) >= len(in.program.rules[place].scales) || !s.selection.has(&in.program.rules[place])) {
		in.fail("a rule has a scale or a symbol that it cannot have")
		return -1, 0
	}
	return place, scale
}

func (in *restorer) id() (id alert.ID) {
	if copy(id[:], in.bytes(in.count())) != len(id) {
		in.fail("an alert id is short")
	}
	return id
}

func (in *restorer) waiting(s *symbol) {
	w := &waiting{}
	w.Symbol = s.name
	w.rule, w.scale = in.rule(s)
	w.pattern, w.Kind, w.At = int32(in.below(math.MaxInt32)), matchers.Kind(in.below(matchers.NumKinds)), in.below(matchers.MaxPoints+1)
	w.count, w.Time, w.deadline, w.Price, w.Fit, w.Points = in.uint(), in.int(), in.int(), in.price(), in.price(), in.decoder.points(nil)
	in.each(func() { w.lines = append(w.lines, line{w.Time, in.price(), in.price()}) })
	if w.Swings = in.swingsIfAny(); in.version >= 3 {
		w.Age, w.dormant = int64(in.below(math.MaxInt)), in.bool()
	}
	for i := 0; w.Swings != nil && i < len(w.lines); i++ {
		w.lines[i].from = 0
	}
	if w.rule < 0 || in.err != nil {
		return
	}
	r := &in.program.rules[w.rule]
	if r.Breakout == nil || len(w.lines) != len(r.Breakout.Exits) || int(w.pattern) >= len(r.Patterns) ||
		len(w.Points) != w.Kind.WindowLen(len(r.Patterns[w.pattern].Values)) ||
		w.At >= max(len(w.Points), len(r.Patterns[w.pattern].Values)) ||
		r.scales[w.scale].layout.Swings != (w.Swings != nil) || w.Swings != nil && len(w.Swings) != len(w.Points) {
		in.fail("a waiting match does not suit its rule")
		return
	}
	s.context.watch.put(w)
}

func (in *restorer) bars() (bars bars) {
	bars.CandleMaker = series.CandleMaker{Sampler: in.sampler(), High: in.price(), Low: in.price()}
	in.each(func() {
		state := indicator.State{
			Formula: indicator.Formula{Kind: indicator.Kind(in.below(math.MaxUint8)), Period: in.below(indicator.MaxPeriod + 1)},
			Bars:    in.below(math.MaxInt / 2), Close: in.float(), Sum: in.float(), Loss: in.float(),
		}
		in.each(func() { state.Ring = append(state.Ring, in.float()) })
		if !state.Sound() {
			in.fail("an indicator has the wrong number of bars")
		}
		bars.States = append(bars.States, state)
	})
	if in.version >= 3 {
		if bars.Open = in.price(); in.bool() {
			bars.swings = in.swingTables()
		}
	}
	return bars
}
