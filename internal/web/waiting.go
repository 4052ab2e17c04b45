package web

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"ctwatch/internal/engine"
	"ctwatch/internal/live"
	"ctwatch/internal/matchers"
)

// Matches wait in the memory of the instance that owns their partition. The one
// that is asked over HTTP asks the others on this subject, followed by the
// stream's name.
const waitingSubject = "ctwatch.waiting."

const (
	maxWaiting   = 200
	maxQuestions = 256 // from other instances, at once
	// waitingTimeout is for a partition's reader, which wakes twice a second.
	waitingTimeout = 1500 * time.Millisecond
)

type waitingReply struct {
	Matches    []waitingMatch `json:"waiting"`
	Total      int            `json:"total"`
	Covered    []string       `json:"covered"`
	Partitions int            `json:"partitions"`
}

// waitingMatch has an alert's names for what the two share.
type waitingMatch struct {
	Rule      string             `json:"rule"`
	Symbol    string             `json:"symbol"`
	Kind      string             `json:"kind"`
	At        *int               `json:"at,omitempty"`
	Time      time.Time          `json:"time"`
	Fit       float64            `json:"fit"`
	Scale     string             `json:"scale,omitempty"`
	Direction string             `json:"direction,omitempty"`
	Levels    map[string]float64 `json:"levels"`
	Severity  string             `json:"severity"`
	Labels    map[string]string  `json:"labels,omitempty"`
	Pattern   []float64          `json:"pattern"`
	Points    []pointReply       `json:"points"`
	Candle    *int64             `json:"candle,omitempty"`
	Source    struct {
		Topic     string `json:"topic"`
		Partition int    `json:"partition"`
		Offset    int64  `json:"offset"`
	} `json:"source"`
	Last        pointReply        `json:"last"`
	Breakout    map[string]string `json:"breakout"`
	Nearest     string            `json:"nearest"`
	Distance    float64           `json:"distance_pct"`
	Deadline    time.Time         `json:"deadline"`
	CandlesLeft int64             `json:"candles_left,omitempty"`
}

func (s *Server) serveWaiting(w http.ResponseWriter, r *http.Request) {
	q, err := parseQuery(r.URL.RawQuery)
	if err != nil {
		fail(w, http.StatusBadRequest, "%v", err)
		return
	}
	body := s.waitingHere(r.Context(), q)
	if len(body.Covered) < body.Partitions {
		s.askOthers(r.Context(), r.URL.RawQuery, body)
	}
	reply(w, http.StatusOK, body)
}

// nearestExit returns the breakout's field whose level is nearest to the last
// price, and the way there as a percentage of that price.
func nearestExit(w *engine.Waiting) (field string, distance float64) {
	distance = math.Inf(1)
	for _, level := range w.Levels {
		for _, exit := range [...]string{"below", "above"} {
			way := math.Abs(level.Price-w.TriggerPrice) / cmp.Or(math.Abs(w.TriggerPrice), math.Abs(level.Price), 1) * 100
			if way = min(way, math.MaxFloat64); w.Exits[exit] == level.Name && way < distance {
				field, distance = exit, way
			}
		}
	}
	return field, distance
}

// candidate is a match that may be listed.
type candidate struct {
	*engine.Waiting
	list     *live.Waiting
	distance float64
}

// oncePerOccurrence sorts matches, nearest first. One occurrence can wait at
// several scales, with points that differ a little, yet it gives one alert. So
// only the match that would give it is kept: the nearest, and then the best.
func oncePerOccurrence(all []candidate) []candidate {
	slices.SortStableFunc(all, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.Symbol, b.Symbol), cmp.Compare(b.Fit, a.Fit), cmp.Compare(b.Deadline, a.Deadline))
	})
	type subject struct {
		list         *live.Waiting
		rule, symbol string
	}
	kept := map[subject][]*engine.Waiting{}
	return slices.DeleteFunc(all, func(c candidate) bool {
		key := subject{c.list, c.Rule, c.Symbol}
		if slices.ContainsFunc(kept[key], c.SameOccurrence) {
			return true
		}
		kept[key] = append(kept[key], c.Waiting)
		return false
	})
}

func (s *Server) waitingHere(ctx context.Context, q *query) *waitingReply {
	ctx, cancel := context.WithTimeout(ctx, waitingTimeout)
	defer cancel()
	lists, partitions := s.backend.Waiting(ctx)
	s.ranking.Lock() // so that many dashboards take one core at most
	defer s.ranking.Unlock()
	var found []candidate
	body := &waitingReply{Matches: []waitingMatch{}, Covered: []string{}, Partitions: partitions}
	for _, list := range lists {
		body.Covered = append(body.Covered, list.Source.String())
		for i := range list.Matches {
			w := &list.Matches[i]
			if q.selects(&fields{Rule: w.Rule, Symbol: w.Symbol, Kind: w.Kind.String(), Severity: w.Severity, Fit: &w.Fit}) {
				_, distance := nearestExit(w)
				found = append(found, candidate{w, list, distance})
			}
		}
	}
	found = oncePerOccurrence(found)
	for _, c := range found[:min(len(found), maxWaiting)] {
		body.Matches = append(body.Matches, describeWaiting(c.Waiting, c.list))
	}
	body.Total = len(found)
	body.sort()
	return body
}

func describeWaiting(w *engine.Waiting, list *live.Waiting) waitingMatch {
	m := waitingMatch{
		Rule: w.Rule, Symbol: w.Symbol, Kind: w.Kind.String(), Time: utc(w.Time), Fit: w.Fit, Scale: w.Scale,
		Levels: map[string]float64{}, Severity: w.Severity, Labels: w.Labels, Pattern: w.Pattern, Points: describePoints(w.Points),
		Last: pointReply{Time: utc(w.Latest), Price: w.TriggerPrice}, Breakout: w.Exits, Deadline: utc(w.Deadline),
		Direction: w.Direction, CandlesLeft: max(w.CandlesLeft, 0),
	}
	if numbers := w.CandleNumbers(); numbers != nil {
		for i := range m.Points {
			m.Points[i].Candle = &numbers[i]
		}
		m.Candle = &numbers[len(m.Points)]
	}
	if w.Kind != matchers.Exact {
		m.At = &w.At
	}
	for _, level := range w.Levels {
		m.Levels[level.Name] = level.Price
	}
	m.Source.Topic, m.Source.Partition, m.Source.Offset = list.Source.Topic, list.Source.Partition, max(list.Next-1, 0)
	m.Nearest, m.Distance = nearestExit(w)
	return m
}

// sort keeps the nearest, in an order that does not change between two equal lists.
func (r *waitingReply) sort() {
	slices.SortFunc(r.Matches, func(a, b waitingMatch) int {
		return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.Symbol, b.Symbol), cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Scale, b.Scale))
	})
	r.Matches = r.Matches[:min(len(r.Matches), maxWaiting)]
	slices.Sort(r.Covered)
}

// askOthers adds the answers that come in time. Covered tells whether that is all.
func (s *Server) askOthers(ctx context.Context, query string, body *waitingReply) {
	conn := s.backend.JetStream.Conn()
	answers, err := conn.SubscribeSync(conn.NewInbox())
	if err != nil {
		return
	}
	defer answers.Unsubscribe() //nolint:errcheck // it fails only when the connection is closed
	if conn.PublishRequest(waitingSubject+s.backend.Stream, answers.Subject, []byte(query)) != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, waitingTimeout+time.Second/2)
	defer cancel()
	for len(body.Covered) < body.Partitions {
		msg, err := answers.NextMsgWithContext(ctx)
		if err != nil {
			return
		}
		// This instance answers too, and during a rebalance two may claim a partition.
		var other waitingReply
		known := func(partition string) bool { return slices.Contains(body.Covered, partition) }
		if json.Unmarshal(msg.Data, &other) == nil && !slices.ContainsFunc(other.Covered, known) {
			body.Matches, body.Covered = append(body.Matches, other.Matches...), append(body.Covered, other.Covered...)
			body.Total += other.Total
			body.sort()
		}
	}
}

// answerOthers serves askOthers until ctx ends. The asker notes a missing answer.
func (s *Server) answerOthers(ctx context.Context) {
	conn, questions := s.backend.JetStream.Conn(), make(chan *nats.Msg, maxQuestions)
	subscription, err := conn.ChanSubscribe(waitingSubject+s.backend.Stream, questions)
	if err != nil {
		s.log.Warn().Err(err).Msg("other instances cannot list the matches that wait here")
		return
	}
	defer subscription.Unsubscribe() //nolint:errcheck // as above
	var answering errgroup.Group
	answering.SetLimit(maxQuestions)
	defer answering.Wait() //nolint:errcheck // nobody is left to tell
	for {
		select {
		case <-ctx.Done():
			return
		case msg := <-questions:
			if q, err := parseQuery(string(msg.Data)); err == nil {
				answering.TryGo(func() error { return msg.Respond(s.waitingHere(ctx, q).within(conn.MaxPayload())) })
			}
		}
	}
}

// within encodes the reply, with fewer matches if need be.
func (r *waitingReply) within(size int64) []byte {
	for ; ; r.Matches = r.Matches[:len(r.Matches)/2] {
		if data, _ := json.Marshal(r); int64(len(data)) <= size || len(r.Matches) == 0 {
			return data
		}
	}
}
