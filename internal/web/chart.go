package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/prices"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

const (
	pricesTimeout = 5 * time.Second
	maxAlertBody  = 128 << 10
)

type pointReply struct {
	Time  time.Time `json:"time"`
	Price float64   `json:"price"`
}

type pricesReply struct {
	Points     []pointReply `json:"points"`
	Complete   bool         `json:"complete"`
	Coverage   float64      `json:"coverage"`
	GoneBefore time.Time    `json:"gone_before,omitzero"`
	Next       *int64       `json:"next,omitempty"`
}

func utc(ns int64) time.Time { return time.Unix(0, ns).UTC() }

func describePoints(points []series.Point) []pointReply {
	described := make([]pointReply, len(points))
	for i, p := range points {
		described[i] = pointReply{utc(p.Time), p.Price}
	}
	return described
}

func (s *Server) servePrices(w http.ResponseWriter, r *http.Request) {
	request, err := parsePrices(r.URL.RawQuery, s.backend.Status().Topics)
	if err != nil {
		fail(w, http.StatusBadRequest, "%v", err)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), pricesTimeout)
	defer cancel()
	path, err := s.backend.Prices(ctx, request)
	if errors.Is(err, prices.ErrBusy) {
		fail(w, http.StatusTooManyRequests, "%v", err)
		return
	} else if err != nil {
		fail(w, http.StatusServiceUnavailable, "%v", err)
		return
	}
	body := pricesReply{Points: describePoints(path.Points), Complete: path.Complete, Coverage: path.Coverage}
	if path.Gone {
		body.GoneBefore = utc(path.Begins)
	}
	if path.Open {
		body.Next = &path.End
	}
	reply(w, http.StatusOK, body)
}

// parsePrices allows only the watched topics, though Kafka may let ctwatch read others.
func parsePrices(raw string, topics []string) (prices.Request, error) {
	values, err := url.ParseQuery(raw)
	if err != nil {
		return prices.Request{}, fmt.Errorf("the query: %w", err)
	}
	var problems []error
	take := func(name string, needed bool) (string, bool) {
		defer delete(values, name)
		if needed && values.Get(name) == "" {
			problems = append(problems, fmt.Errorf("%s is needed", name))
		}
		return values.Get(name), values.Get(name) != ""
	}
	number := func(name string, needed bool, usual int64) int64 {
		value, given := take(name, needed)
		if !given {
			return usual
		}
		n, err := parseNumber(name, value)
		problems = append(problems, err)
		return int64(n)
	}
	instant := func(name string, needed bool) int64 {
		value, given := take(name, needed)
		t, err := time.Parse(time.RFC3339, value)
		if given && err != nil {
			problems = append(problems, fmt.Errorf("%s %s is not a time such as 2024-03-01T14:30:00Z", name, text.Excerpt(value)))
		} else if given {
			return int64(t.Sub(time.Unix(0, 0))) // which stops at the ends of the range
		}
		return prices.NoEnd
	}
	topic, _ := take("topic", true)
	symbol, _ := take("symbol", true)
	request := prices.Request{
		Source: tick.Source{Topic: topic, Partition: int(min(number("partition", true, 0), math.MaxInt32))}, Symbol: symbol,
		From: instant("from", true), To: instant("to", false),
		Near: number("offset", false, math.MaxInt64), After: number("after", false, 0),
		MaxBytes: int(min(number("max_bytes", false, prices.MaxBytes), math.MaxInt32)),
	}
	delete(values, "_")
	switch {
	case len(values) > 0:
		return request, fmt.Errorf("unknown parameter %s", text.Excerpt(slices.Min(slices.Collect(maps.Keys(values)))))
	case cmp.Or(problems...) != nil:
		return request, cmp.Or(problems...)
	case !slices.Contains(topics, topic):
		return request, fmt.Errorf("this instance does not watch the topic %s", text.Excerpt(topic))
	case request.From > request.To:
		return request, errors.New("from is later than to")
	case request.MaxBytes < prices.MinBytes || request.MaxBytes > prices.MaxBytes:
		return request, fmt.Errorf("max_bytes is from %d to %d", prices.MinBytes, prices.MaxBytes)
	}
	return request, nil
}

func (s *Server) serveSlopes(w http.ResponseWriter, r *http.Request) {
	a, err := readAlert(http.MaxBytesReader(w, r.Body, maxAlertBody))
	if err != nil {
		fail(w, http.StatusBadRequest, "%v", err)
		return
	}
	slopes := map[string]float64{}
	for _, rule := range s.backend.Rules().Rules {
		if rule.Name == a.Rule {
			slopes = rule.Slopes(a)
		}
	}
	reply(w, http.StatusOK, map[string]any{"slopes": slopes})
}

func readAlert(body io.Reader) (*alert.Alert, error) {
	data, err := io.ReadAll(body)
	if err != nil {
		return nil, fmt.Errorf("an alert takes at most %d KiB: %w", maxAlertBody>>10, err)
	}
	a, err := alert.Parse(data)
	if err != nil {
		return nil, err
	}
	if len(a.Points) < matchers.MinPoints || len(a.Points) != a.Kind.WindowLen(len(a.Pattern)) || a.At < 0 || a.At >= max(len(a.Points), len(a.Pattern)) {
		return nil, errors.New("not an alert: its kind, at, pattern and points do not agree")
	}
	return a, nil
}
