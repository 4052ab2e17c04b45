package screen

import (
	"context"
	"errors"
	"fmt"
	"io"

	"ctwatch/internal/tick"
)

// MaxSymbols bounds the memory of a Reader.
const MaxSymbols = 1 << 20

// Reader screens an input for those who have no engine to do it. Like the
// engine, it takes all files together and each partition of a topic by itself.
type Reader struct {
	tick.Reader
	Screen
	states  map[tick.Source]map[string]*State
	symbols int
	kept    tick.Batch
}

// NewReader returns the ticks of r that pass. A jump comes just before the tick
// that confirms it, and has its position.
func NewReader(r tick.Reader, options Options) *Reader {
	return &Reader{Reader: r, Screen: Screen{Options: options}, states: map[tick.Source]map[string]*State{}}
}

// Next implements tick.Reader.
func (r *Reader) Next(ctx context.Context) (*tick.Batch, error) {
	r.kept.Ticks, r.kept.At = r.kept.Ticks[:0], r.kept.At[:0]
	for len(r.kept.Ticks) == 0 {
		batch, err := r.Reader.Next(ctx)
		if errors.Is(err, io.EOF) {
			r.dropHeld()
		}
		for i := 0; err == nil && i < len(batch.Ticks); i++ {
			err = r.take(&batch.Ticks[i], batch.At[i])
		}
		if err != nil {
			return nil, err
		}
	}
	return &r.kept, nil
}

func (r *Reader) take(t *tick.Tick, at tick.Position) error {
	verdict := Pass
	if t.Kind != tick.Heartbeat {
		state, err := r.state(tick.Source{Topic: at.Source.Topic, Partition: at.Source.Partition}, t.Symbol)
		if err != nil {
			return err
		}
		verdict = r.Judge(state, t, at.Logged)
	}
	if verdict&Release != 0 {
		r.kept.Ticks, r.kept.At = append(r.kept.Ticks, r.Released), append(r.kept.At, at)
	}
	if verdict&Pass != 0 {
		r.kept.Ticks, r.kept.At = append(r.kept.Ticks, *t), append(r.kept.At, at)
	}
	return nil
}

func (r *Reader) state(source tick.Source, symbol []byte) (*State, error) {
	states := r.states[source]
	if state := states[string(symbol)]; state != nil {
		return state, nil
	}
	if r.symbols == MaxSymbols {
		return nil, fmt.Errorf("--late, --resent and --max-jump follow at most %d symbols", MaxSymbols)
	}
	if states == nil {
		states = map[string]*State{}
		r.states[source] = states
	}
	state := &State{}
	r.Prepare(state)
	states[string(symbol)] = state
	r.symbols++
	return state, nil
}

// dropHeld counts the jumps that the input ended on.
func (r *Reader) dropHeld() {
	for _, states := range r.states {
		for _, state := range states {
			if state.Memory != nil && state.Memory.Holding {
				r.Jumps++
			}
		}
	}
	clear(r.states)
}
