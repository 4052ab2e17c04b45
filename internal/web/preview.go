package web

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"slices"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/author/chance"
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
	YAML     string            `json:"yaml"`
	Alerts   []json.RawMessage `json:"alerts"` // the last ones, newest first
	Matches  int               `json:"matches"`
	ByKind   map[string]int    `json:"by_kind"`
	Ticks    int               `json:"ticks"`
	Points   uint64            `json:"points"`
	Symbols  int               `json:"symbols"`
	From     time.Time         `json:"from,omitzero"`
	To       time.Time         `json:"to,omitzero"`
	Complete bool              `json:"complete"`
	Chance   *chanceReply      `json:"chance,omitempty"`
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
	file, rule := readSketch(w, r)
	if rule == nil {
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
		return s.preview(ctx, rule, int(records))
	}()
	if err != nil {
		fail(w, http.StatusServiceUnavailable, "reading the topic's recent ticks: %v", err)
		return
	}
	body.YAML = file
	reply(w, http.StatusOK, body)
}

// preview runs one rule over recent ticks, in an engine of its own.
func (s *Server) preview(ctx context.Context, rule *rules.Rule, records int) (*previewReply, error) {
	program, err := engine.Compile([]*rules.Rule{rule}, matchers.Index)
	if err != nil {
		return nil, err
	}
	ticks, err := s.backend.Recent(ctx, records)
	if err != nil {
		return nil, err
	}
	search := &search{
		rule:   rule,
		engine: engine.New(program, engine.Limits{MaxSymbols: maxPreviewSymbols, Screen: s.backend.Screen}),
		reply:  previewReply{Alerts: []json.RawMessage{}, ByKind: map[string]int{}},
	}
	err = search.run(ctx, ticks)
	_ = ticks.Close() // it has only read
	if err != nil {
		return nil, err
	}
	body := search.finish()
	// The matches are worth having even if no time is left for this.
	if rates, err := chance.Estimate(ctx, program.Rules(), chance.DefaultWalk); err == nil {
		body.Chance = &chanceReply{rates[0].PerThousand(), rates[0].Floods()}
	}
	return body, nil
}

// search is a preview under way.
type search struct {
	rule     *rules.Rule
	engine   *engine.Engine
	reply    previewReply
	found    []alert.Alert
	from, to int64
	crowded  bool // symbols were left out
}

// run reads to the end of the ticks or to a bound, whichever comes first.
func (s *search) run(ctx context.Context, ticks tick.Reader) error {
	for s.reply.Ticks < maxPreviewTicks && ctx.Err() == nil {
		batch, err := ticks.Next(ctx)
		if errors.Is(err, io.EOF) {
			s.reply.Complete = !s.crowded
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
		s.reply.Ticks++
		if s.reply.Ticks == 1 {
			s.from, s.to = t.Time, t.Time
		}
		s.from, s.to = min(s.from, t.Time), max(s.to, t.Time)
	}
	if s.rule.Symbols != nil && !s.rule.Symbols.Selects(string(t.Symbol)) {
		t = &tick.Tick{Kind: tick.Heartbeat, Time: t.Time} // it moves the clock, but must not use up the limit on symbols
	}
	alerts, err := s.engine.Push(t, at)
	s.crowded = s.crowded || err != nil
	for _, a := range alerts {
		s.reply.Matches++
		s.reply.ByKind[a.Kind.String()]++
		s.found = append(s.found, a)
		if len(s.found) == 2*maxPreviewAlerts {
			s.found = slices.Delete(s.found, 0, maxPreviewAlerts)
		}
	}
}

func (s *search) finish() *previewReply {
	for _, a := range slices.Backward(s.found[max(len(s.found)-maxPreviewAlerts, 0):]) {
		s.reply.Alerts = append(s.reply.Alerts, a.AppendJSON(nil))
	}
	stats := s.engine.Stats()
	s.reply.Points, s.reply.Symbols = stats.Points, stats.Symbols
	if s.reply.Ticks > 0 {
		s.reply.From, s.reply.To = time.Unix(0, s.from).UTC(), time.Unix(0, s.to).UTC()
	}
	return &s.reply
}
