package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"
)

const (
	defaultPage    = 100
	maxPage        = 1000
	maxHistories   = 4 // requests that read at once
	historyTimeout = 15 * time.Second
)

type historyPage struct {
	Alerts []json.RawMessage `json:"alerts"`
	Next   *uint64           `json:"next"` // the next page's before; null after the oldest
	Last   uint64            `json:"last"` // the stream's newest sequence
	Epoch  string            `json:"epoch"`
}

func (s *Server) serveHistory(w http.ResponseWriter, r *http.Request) {
	q, err := parseQuery(r.URL.RawQuery, "before", "limit")
	if err != nil {
		fail(w, http.StatusBadRequest, "%v", err)
		return
	}
	limit, given := q.numbers["limit"]
	if !given {
		limit = defaultPage
	} else if limit < 1 || limit > maxPage {
		fail(w, http.StatusBadRequest, "limit is from 1 to %d", maxPage)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), historyTimeout)
	defer cancel()
	switch page, err := s.history(ctx, q, int(limit)); {
	case errors.Is(err, errRecreated):
		fail(w, http.StatusGone, "%v, so its sequences have started again; ask for the first page", err)
	case err != nil:
		fail(w, http.StatusServiceUnavailable, "%v", err)
	default:
		reply(w, http.StatusOK, page)
	}
}

// history reads ranges from the newest back, since JetStream reads only forward.
func (s *Server) history(ctx context.Context, q *query, limit int) (*historyPage, error) {
	if s.histories.Acquire(ctx, 1) != nil {
		return nil, errors.New("too many requests for history at once")
	}
	defer s.histories.Release(1)
	now, err := s.hub.store.extent(ctx)
	if err != nil {
		return nil, err
	}
	if q.epoch != 0 && q.epoch != now.epoch {
		return nil, errRecreated
	}
	page := &historyPage{Alerts: []json.RawMessage{}, Last: now.last, Epoch: formatEpoch(now.epoch)}
	before := now.last + 1
	if given, ok := q.numbers["before"]; ok {
		before = min(before, given)
	}
	oldest := max(now.first, before-min(before, s.limits.scanned))
	// The first range is enough unless a filter leaves something out.
	for size := uint64(limit); before > oldest && len(page.Alerts) < limit; size = readSize {
		from := before - min(size, before-oldest)
		entries, err := s.hub.store.read(ctx, now.epoch, from, before-1)
		if err != nil {
			return nil, err
		}
		before = from
		for _, e := range slices.Backward(entries) {
			if !q.passes(e) {
				continue
			}
			page.Alerts = append(page.Alerts, fmt.Appendf(nil, `{"sequence":%d,%s`, e.sequence, e.alert[1:]))
			if len(page.Alerts) == limit {
				before = e.sequence
				break
			}
		}
	}
	if before > now.first {
		page.Next = &before
	}
	return page, nil
}
