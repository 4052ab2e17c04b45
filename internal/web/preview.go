package web

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"slices"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/author/chance"
	"ctwatch/internal/author/example"
	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// The bounds of a preview. One runs at a time, so that previews can take no more
// than about one core from matching.
const (
	defaultPreviewRecords = 200_000
	maxPreviewRecords     = 1_000_000
	maxPreviewTicks       = 2_000_000 // a record can hold many
	maxPreviewSymbols     = 20_000
	maxPreviewAlerts      = 60
)

type previewReply struct {
	YAML     string               `json:"yaml"`
	Alerts   []json.RawMessage    `json:"alerts"`           // the last ones, newest first, or the best
	Slopes   []map[string]float64 `json:"slopes,omitempty"` // of each alert's levels
	Matches  int                  `json:"matches"`
	ByKind   map[string]int       `json:"by_kind"`
	Ticks    int                  `json:"ticks"`
	Points   uint64               `json:"points"`
	Symbols  int                  `json:"symbols"`
	From     time.Time            `json:"from,omitzero"`
	To       time.Time            `json:"to,omitzero"`
	Complete bool                 `json:"complete"`
	Chance   *chanceReply         `json:"chance,omitempty"`
	Choice   *choiceReply         `json:"choice,omitempty"`
}

// choiceReply says how a sketch's rate became a fit.
type choiceReply struct {
	Fit    float64      `json:"fit"`
	Rate   string       `json:"rate"`
	ByWalk bool         `json:"by_walk"`
	Miss   example.Miss `json:"miss,omitempty"`
}

type chanceReply struct {
	PerThousand float64 `json:"per_1000_points"`
	Floods      bool    `json:"floods"`
}

func (s *Server) servePreview(w http.ResponseWriter, r *http.Request) {
	records := uint64(defaultPreviewRecords)
	if given := r.URL.Query().Get("records"); given != "" {
		var err error
		if records, err = parseNumber("records", given); err != nil || records < 1 || records > maxPreviewRecords {
			fail(w, http.StatusBadRequest, "records is from 1 to %d", maxPreviewRecords)
			return
		}
	}
	order := cmp.Or(r.URL.Query().Get("order"), "newest")
	if order != "newest" && order != "best" {
		fail(w, http.StatusBadRequest, "order is newest or best")
		return
	}
	d := readSketch(w, r)
	if d == nil {
		return
	}
	turn, cancel := context.WithTimeout(r.Context(), s.limits.previewTurn)
	defer cancel()
	if s.previews.Acquire(turn, 1) != nil {
		fail(w, http.StatusTooManyRequests, "another preview is running; try again in a moment")
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), s.limits.preview)
	defer cancel()
	body, err := func() (*previewReply, error) {
		defer s.previews.Release(1) // before the reply, which a client may be slow to take
		return s.preview(ctx, d, int(records), order == "best")
	}()
	if err != nil {
		fail(w, http.StatusServiceUnavailable, "reading the topic's recent ticks: %v", err)
		return
	}
	reply(w, http.StatusOK, body)
}

// preview runs a draft's rule over recent ticks, having chosen its fit on them if it has a rate.
func (s *Server) preview(ctx context.Context, d *draft, records int, bestFirst bool) (body *previewReply, err error) {
	body = &previewReply{Alerts: []json.RawMessage{}, ByKind: map[string]int{}}
	if d.sketch.Rate != "" {
		body.Choice, err = s.chooseFit(ctx, d, records)
		if err != nil {
			return nil, err
		}
	}
	program, err := engine.Compile([]*rules.Rule{d.rule}, matchers.Index)
	if err != nil {
		return nil, err
	}
	var found []alert.Alert // the last is shown first
	trim := func() {
		if bestFirst {
			slices.SortStableFunc(found, func(a, b alert.Alert) int { return cmp.Compare(a.Fit, b.Fit) })
		}
		found = slices.Delete(found, 0, max(len(found)-maxPreviewAlerts, 0))
	}
	search := s.newSearch(program, func(_ *tick.Tick, alerts []alert.Alert) {
		for _, a := range alerts {
			body.Matches++
			body.ByKind[a.Kind.String()]++
			if found = append(found, a); len(found) == 2*maxPreviewAlerts {
				trim()
			}
		}
	})
	if err := search.run(ctx, s.backend, records); err != nil {
		return nil, err
	}
	trim()
	for _, a := range slices.Backward(found) {
		body.Alerts, body.Slopes = append(body.Alerts, a.AppendJSON(nil)), append(body.Slopes, d.rule.Slopes(&a))
	}
	stats := search.engine.Stats()
	body.YAML, body.Points, body.Symbols, body.Ticks, body.Complete = d.YAML, stats.Points, stats.Symbols, search.ticks, search.complete
	if search.ticks > 0 {
		body.From, body.To = time.Unix(0, search.from).UTC(), time.Unix(0, search.to).UTC()
	}
	// The matches are worth having even if no time is left for this.
	if rates, err := chance.Estimate(ctx, program.Rules(), chance.DefaultWalk); err == nil {
		body.Chance = &chanceReply{rates[0].PerThousand(), rates[0].Floods()}
	}
	return body, nil
}

// chooseFit gives a draft the fit that meets its rate. It takes at most half of
// a preview's time; if that runs out, the draft keeps the fit that it has.
func (s *Server) chooseFit(ctx context.Context, d *draft, records int) (*choiceReply, error) {
	ctx, cancel := context.WithTimeout(ctx, s.limits.preview/2)
	defer cancel()
	trial, err := example.NewTrial(d.rule)
	if err != nil {
		return nil, err
	}
	search := s.newSearch(trial.Program, func(t *tick.Tick, alerts []alert.Alert) { _ = trial.Record(t, alerts) })
	search.engine.Observe(engine.Observer{Point: trial.Point})
	if err := search.run(ctx, s.backend, records); err != nil {
		return nil, err
	}
	choice, err := trial.Choose(ctx, d.rate, func(*rules.Rule) bool { return true })
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return &choiceReply{choice.Fit, example.Rate(choice.Measured.PerDay()).String(), choice.ByWalk, choice.Miss}, d.write(&choice.Fit)
}

// search is one pass over the recent ticks, in an engine of its own.
type search struct {
	symbols  rules.Selector
	engine   *engine.Engine
	record   func(*tick.Tick, []alert.Alert)
	ticks    int
	from, to int64
	crowded  bool // symbols were left out
	complete bool
}

// newSearch takes a program whose rules all select the same symbols.
func (s *Server) newSearch(program *engine.Program, record func(*tick.Tick, []alert.Alert)) *search {
	limits := engine.Limits{MaxSymbols: maxPreviewSymbols, Screen: s.backend.Screen}
	return &search{symbols: program.Rules()[0].Symbols, engine: engine.New(program, limits), record: record}
}

// run reads to the end of the ticks or to a bound, whichever comes first.
func (s *search) run(ctx context.Context, backend Backend, records int) error {
	ticks, err := backend.Recent(ctx, records)
	if err != nil {
		return err
	}
	defer ticks.Close()
	for s.ticks < maxPreviewTicks && ctx.Err() == nil {
		batch, err := ticks.Next(ctx)
		if errors.Is(err, io.EOF) {
			s.complete = !s.crowded
			break
		} else if err != nil && ctx.Err() == nil {
			return err
		}
		for i := 0; err == nil && i < len(batch.Ticks); i++ {
			s.push(&batch.Ticks[i], &batch.At[i])
		}
	}
	return nil
}

func (s *search) push(t *tick.Tick, at *tick.Position) {
	if t.Kind == tick.Trade {
		s.ticks++
		if s.ticks == 1 {
			s.from, s.to = t.Time, t.Time
		}
		s.from, s.to = min(s.from, t.Time), max(s.to, t.Time)
	}
	if s.symbols != nil && !s.symbols.Selects(string(t.Symbol)) {
		t = &tick.Tick{Kind: tick.Heartbeat, Time: t.Time} // it moves the clock, but must not use up the limit on symbols
	}
	alerts, err := s.engine.Push(t, at)
	if err != nil {
		s.crowded = true
		return
	}
	s.record(t, alerts)
}
