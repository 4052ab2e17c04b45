package web

import (
	"context"
	"math"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/live"
)

const (
	statusTimeout = 2 * time.Second
	// paceSeconds is the span over which throughput is averaged.
	paceSeconds = 5
)

// statusReply keeps what one instance knows of itself apart from what is true
// of the whole group.
type statusReply struct {
	Time     time.Time      `json:"time"`
	Version  string         `json:"version"`
	Group    string         `json:"group"`
	Topics   []string       `json:"topics"`
	Instance instanceStatus `json:"instance"`
	Rules    rulesStatus    `json:"rules"`
	Stream   streamStatus   `json:"stream"`
}

type instanceStatus struct {
	Host           string     `json:"host"`
	Started        time.Time  `json:"started"`
	Ready          bool       `json:"ready"`
	Problem        string     `json:"problem,omitempty"`
	Partitions     int        `json:"partitions"`
	Symbols        int        `json:"symbols"`
	Ticks          uint64     `json:"ticks"`
	TicksPerSecond uint64     `json:"ticks_per_second"`
	Rejected       uint64     `json:"rejected"`
	Lag            int64      `json:"lag"`
	LastTick       time.Time  `json:"last_tick,omitzero"`
	Stale          bool       `json:"stale"`
	Subscribers    int64      `json:"subscribers"`
	Differing      *differing `json:"differing,omitempty"`
}

type differing struct {
	Rules    []string  `json:"rules"`
	Settings []string  `json:"settings"`
	Since    time.Time `json:"since"`
}

type rulesStatus struct {
	Count   int       `json:"count"`
	Warming int       `json:"warming"`
	Short   int       `json:"short"`
	Loaded  time.Time `json:"loaded"`
	Reload  *reload   `json:"reload,omitempty"`
}

type reload struct {
	Time  time.Time `json:"time"`
	Error string    `json:"error,omitempty"`
}

type streamStatus struct {
	Name      string   `json:"name"`
	Problem   string   `json:"problem,omitempty"`
	Epoch     string   `json:"epoch,omitempty"`
	Last      uint64   `json:"last"`
	PerMinute *float64 `json:"alerts_per_minute,omitempty"`
}

func (s *Server) serveStatus(w http.ResponseWriter, r *http.Request) {
	status, now := s.backend.Status(), time.Now().UTC()
	host, _ := os.Hostname() // only a label
	heard := status.LastTick
	if heard.IsZero() {
		heard = s.started
	}
	body := statusReply{
		Time: now, Version: status.Version, Group: status.Group, Topics: orEmpty(status.Topics),
		Instance: instanceStatus{
			Host: host, Started: s.started.UTC(), Ready: true,
			Partitions: status.Partitions, Symbols: status.Symbols, Lag: status.Lag,
			Ticks: status.Ticks, TicksPerSecond: s.pace.Load(), Rejected: status.Rejected,
			LastTick: status.LastTick.UTC(), Subscribers: s.subscribers.Load(),
			// A standby has no partitions, so its silence says nothing of the feed.
			Stale: status.Partitions > 0 && now.Sub(heard) > s.config.StaleAfter,
		},
		Rules:  describeLoad(s.backend.Rules()),
		Stream: streamStatus{Name: s.backend.Stream},
	}
	if d := status.Differing; !d.Since.IsZero() {
		body.Instance.Differing = &differing{orEmpty(d.Rules), orEmpty(d.Settings), d.Since.UTC()}
	}
	if err := s.backend.Ready(); err != nil {
		body.Instance.Ready, body.Instance.Problem = false, err.Error()
	}
	ctx, cancel := context.WithTimeout(r.Context(), statusTimeout)
	defer cancel()
	if held, err := s.hub.store.extent(ctx); err != nil {
		body.Stream.Problem = err.Error()
	} else {
		body.Stream.Epoch, body.Stream.Last = formatEpoch(held.epoch), held.last
		body.Stream.PerMinute = s.hub.ring.perMinute(held)
	}
	reply(w, http.StatusOK, body)
}

func describeLoad(set live.RuleSet) rulesStatus {
	status := rulesStatus{Count: len(set.Rules), Warming: len(set.Warming), Short: len(set.Short), Loaded: set.Loaded.UTC()}
	if !set.Reloaded.IsZero() {
		status.Reload = &reload{Time: set.Reloaded.UTC()}
		if set.Failure != nil {
			status.Reload.Error = set.Failure.Error()
		}
	}
	return status
}

// measurePace keeps pace at the ticks per second of the last few seconds.
func measurePace(ctx context.Context, status func() live.Status, pace *atomic.Uint64) {
	type sample struct {
		at    time.Time
		ticks uint64
	}
	var samples []sample
	for clock.Sleep(ctx, time.Second) {
		now := sample{time.Now(), status().Ticks}
		samples = append(samples[max(len(samples)-paceSeconds, 0):], now)
		if old := samples[0]; len(samples) > 1 {
			pace.Store(uint64(math.Ceil(float64(now.ticks-min(old.ticks, now.ticks)) / now.at.Sub(old.at).Seconds())))
		}
	}
}

// orEmpty makes a nil slice come out as [] rather than null.
func orEmpty[S ~[]E, E any](s S) S {
	if s == nil {
		return S{}
	}
	return s
}
