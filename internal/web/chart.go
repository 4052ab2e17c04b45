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
	"strings"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/prices"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/stream"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

const (
	pricesTimeout = 5 * time.Second
	maxAlertBody  = 128 << 10
)

type pointReply struct {
	Time   time.Time `json:"time"`
	Price  float64   `json:"price"`
	Candle *int64    `json:"candle,omitempty"` // of a match's point on candles
}

type candleReply struct {
	Time    time.Time `json:"time"`
	Open    float64   `json:"open"`
	High    float64   `json:"high"`
	Low     float64   `json:"low"`
	Close   float64   `json:"close"`
	Volume  float64   `json:"volume"`
	Partial bool      `json:"partial,omitempty"`
}

type pricesReply struct {
	Points     []pointReply  `json:"points"`
	Candles    []candleReply `json:"candles,omitzero"`
	Short      bool          `json:"short,omitempty"`
	Cut        bool          `json:"cut,omitempty"`
	Guessed    bool          `json:"guessed,omitempty"`
	Complete   bool          `json:"complete"`
	Coverage   float64       `json:"coverage"`
	GoneBefore time.Time     `json:"gone_before,omitzero"`
	Next       *int64        `json:"next,omitempty"`
}

func utc(ns int64) time.Time { return time.Unix(0, ns).UTC() }

func describePoints(points []series.Point) []pointReply {
	described := make([]pointReply, len(points))
	for i, p := range points {
		described[i] = pointReply{Time: utc(p.Time), Price: p.Price}
	}
	return described
}

func (s *Server) servePrices(w http.ResponseWriter, r *http.Request) {
	request, guessed, err := parsePrices(r.URL.RawQuery, s.backend.Status().Topics, s.backend.Rules().Rules)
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
	body := pricesReply{Points: describePoints(path.Points), Complete: path.Complete, Coverage: path.Coverage, Cut: path.Cut, Guessed: guessed}
	if request.Candles.Method == series.Candles {
		body.Short, body.Candles = path.Short, make([]candleReply, len(path.Candles))
		for i, c := range path.Candles {
			// JSON has no infinity, which a sum of huge sizes can reach.
			body.Candles[i] = candleReply{utc(c.Time), c.Open, c.High, c.Low, c.Close, min(c.Volume, math.MaxFloat64), c.Partial}
		}
	}
	if path.Gone {
		body.GoneBefore = utc(path.Begins)
	}
	if path.Open {
		body.Next = &path.End
	}
	reply(w, http.StatusOK, body)
}

// parsePrices allows only the watched topics, though Kafka may let ctwatch read others.
// For guessed, see candlesOf.
func parsePrices(raw string, topics []string, inForce []*rules.Rule) (request prices.Request, guessed bool, err error) {
	values, err := url.ParseQuery(raw)
	if err != nil {
		return request, false, fmt.Errorf("the query: %w", err)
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
	request = prices.Request{
		Source: tick.Source{Topic: topic, Partition: int(min(number("partition", true, 0), math.MaxInt32))}, Symbol: symbol,
		From: instant("from", true), To: instant("to", false),
		Near: number("offset", false, math.MaxInt64), After: number("after", false, 0),
	}
	mostBytes := prices.MaxBytes
	if scale, given := take("scale", false); given {
		rule, _ := take("rule", false)
		request.Candles, guessed, err = candlesOf(ruleNamed(inForce, rule), scale, instant("start", false))
		request.Lead, request.Trail = int(min(number("lead", false, 0), math.MaxInt32)), int(min(number("trail", false, 0), math.MaxInt32))
		problems, mostBytes = append(problems, err), prices.MaxCandleBytes
	}
	request.MaxBytes = int(min(number("max_bytes", false, int64(mostBytes)), math.MaxInt32))
	delete(values, "_")
	switch {
	case len(values) > 0:
		err = fmt.Errorf("unknown parameter %s", text.Excerpt(slices.Min(slices.Collect(maps.Keys(values)))))
	case cmp.Or(problems...) != nil:
		err = cmp.Or(problems...)
	case stream.CheckTopicName(topic) != nil || !slices.ContainsFunc(topics, func(pattern string) bool { return stream.MatchTopic(pattern, topic) }):
		err = fmt.Errorf("this instance does not watch the topic %s", text.Excerpt(topic))
	case request.From > request.To:
		err = errors.New("from is later than to")
	case request.MaxBytes < prices.MinBytes || request.MaxBytes > mostBytes:
		err = fmt.Errorf("max_bytes is from %d to %d", prices.MinBytes, mostBytes)
	case max(request.Lead, request.Trail) > prices.MaxMargin:
		err = fmt.Errorf("lead and trail are each at most %d candles", prices.MaxMargin)
	}
	return request, guessed, err
}

func ruleNamed(among []*rules.Rule, name string) *rules.Rule {
	if i := slices.IndexFunc(among, func(r *rules.Rule) bool { return r.Name == name }); i >= 0 {
		return among[i]
	}
	return nil
}

// candlesOf returns the candles of an alert's scale, one of which began at start
// unless that is NoEnd. They have the hours, zone and grace of its rule. If the
// rule has gone, or now cuts its candles elsewhere, they are guessed: days then
// run round the clock from start's time of day.
func candlesOf(rule *rules.Rule, scale string, start int64) (by series.Sampling, guessed bool, err error) {
	timeframe, _, _ := strings.Cut(scale, "/")
	by, err = series.Parse("candles", timeframe)
	if err != nil || len(by.Timeframes()) > 1 {
		return by, false, fmt.Errorf("scale %s is not a timeframe such as 1h, or an alert's such as 1d/3", text.Excerpt(scale))
	}
	agrees := func(by series.Sampling) bool {
		if start == prices.NoEnd {
			return true
		}
		begins, _ := by.Bar(start)
		return begins == start
	}
	if rule != nil && rule.Sample.Method == series.Candles {
		if own := rule.Sample.BarsOf(by.Interval); agrees(own) {
			return own, false, nil
		}
	}
	if by = by.BarsOf(0); !agrees(by) {
		opening := utc(start).Format("15:04") // whole minutes, since hours are kept for good
		by.Hours, err = series.ParseHours(opening+"-"+opening, time.UTC)
	}
	return by, true, err
}

func (s *Server) serveSlopes(w http.ResponseWriter, r *http.Request) {
	a, err := readAlert(http.MaxBytesReader(w, r.Body, maxAlertBody))
	if err != nil {
		fail(w, http.StatusBadRequest, "%v", err)
		return
	}
	slopes := map[string]float64{}
	if rule := ruleNamed(s.backend.Rules().Rules, a.Rule); rule != nil {
		slopes = rule.Slopes(a)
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
