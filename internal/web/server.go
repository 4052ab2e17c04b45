// Package web serves health, metrics, the alert API and the dashboard.
//
// Alerts are read back from JetStream, never handed over by the engine. So every
// instance shows the whole group's, and no client can slow matching down.
package web

import (
	"cmp"
	"context"
	"errors"
	"log"
	"net"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/rs/zerolog"
	"golang.org/x/sync/semaphore"
)

const (
	readTimeout  = 10 * time.Second
	writeTimeout = 30 * time.Second
	idleTimeout  = 2 * time.Minute
	closeTimeout = 2 * time.Second
	maxHeader    = 32 << 10
)

// limits holds the waits and sizes that tests reduce.
type limits struct {
	heartbeat   time.Duration // between signs of life on an alert stream
	stall       time.Duration // until a subscriber who takes nothing is cut off
	linger      time.Duration // of the hub after its last user
	previewTurn time.Duration // the wait for another preview to end
	preview     time.Duration

	ring uint64 // alerts kept in memory for subscribers
	// scanned bounds the alerts that one request for history looks at. A rare
	// filter gives short pages rather than slow ones.
	scanned uint64
}

var usualLimits = limits{
	heartbeat: 5 * time.Second, stall: 10 * time.Second, linger: 5 * time.Minute,
	previewTurn: 5 * time.Second, preview: 10 * time.Second,
	ring: 8192, scanned: 10_000,
}

// Server is a running HTTP server.
type Server struct {
	config  Config
	backend Backend
	log     zerolog.Logger
	url     string
	http    *http.Server
	cancel  context.CancelFunc
	running sync.WaitGroup
	limits  limits
	started time.Time

	hub             *hub
	pace            atomic.Uint64 // ticks per second
	subscribers     atomic.Int64
	refused, cutOff prometheus.Counter

	catchingUp, histories, previews *semaphore.Weighted
	ranking                         sync.Mutex // of waiting matches
}

// Start listens, and serves until Close.
func Start(c Config, b Backend, logger zerolog.Logger) (*Server, error) {
	return start(c, b, logger, usualLimits)
}

func start(c Config, b Backend, logger zerolog.Logger, l limits) (*Server, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	addr, err := net.ResolveTCPAddr("tcp", c.Addr)
	if err != nil {
		return nil, err
	}
	loopback := addr.IP.IsLoopback()
	if !loopback && c.Token == "" && !c.NoToken {
		return nil, ErrExposed
	}
	listener, err := net.ListenTCP("tcp", addr)
	if err != nil {
		return nil, err
	}
	c.MaxSubscribers = cmp.Or(c.MaxSubscribers, DefaultMaxSubscribers)
	c.StaleAfter = cmp.Or(c.StaleAfter, DefaultStaleAfter)

	ctx, cancel := context.WithCancel(context.Background())
	s := &Server{
		config: c, backend: b, log: logger, cancel: cancel, limits: l, started: time.Now(),
		url:        address(listener, c.TLS != nil),
		hub:        newHub(store{b.JetStream, b.Stream}, logger, l),
		catchingUp: semaphore.NewWeighted(maxCatchingUp),
		histories:  semaphore.NewWeighted(maxHistories),
		previews:   semaphore.NewWeighted(1),
	}
	s.registerMetrics()
	s.http = &http.Server{
		Handler:        s.handler(newGuard(c, loopback)),
		TLSConfig:      c.TLS,
		ReadTimeout:    readTimeout,
		WriteTimeout:   writeTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: maxHeader,
		BaseContext:    func(net.Listener) context.Context { return ctx },
		ErrorLog:       log.New(logger.With().Str(zerolog.LevelFieldName, "warn").Logger(), "", 0),
	}
	s.running.Go(func() { s.serve(listener) })
	s.running.Go(func() { s.hub.run(ctx) })
	if b.Waiting != nil {
		s.running.Go(func() { s.answerOthers(ctx) })
	}
	s.running.Go(func() { measurePace(ctx, b.Status, &s.pace) })
	return s, nil
}

func (s *Server) serve(listener net.Listener) {
	var err error
	if s.config.TLS != nil {
		err = s.http.ServeTLS(listener, "", "")
	} else {
		err = s.http.Serve(listener)
	}
	if !errors.Is(err, http.ErrServerClosed) {
		s.log.Error().Err(err).Msg("the HTTP server stopped")
	}
}

func address(listener net.Listener, secure bool) string {
	addr := listener.Addr().(*net.TCPAddr)
	scheme, host := "http://", addr.IP.String()
	if secure {
		scheme = "https://"
	}
	if addr.IP.IsUnspecified() {
		host = "localhost"
	}
	return scheme + net.JoinHostPort(host, strconv.Itoa(addr.Port))
}

// URL is the dashboard's address, without a final slash.
func (s *Server) URL() string { return s.url }

// Close ends the alert streams, gives other requests a moment to finish, and
// returns when the server has stopped.
func (s *Server) Close() {
	s.cancel()
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close() // the listener is closed already
	}
	s.running.Wait()
}

func (s *Server) registerMetrics() {
	with := promauto.With(s.backend.Metrics)
	with.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "ctwatch_http_subscribers", Help: "Alert streams open now.",
	}, func() float64 { return float64(s.subscribers.Load()) })
	s.refused = with.NewCounter(prometheus.CounterOpts{
		Name: "ctwatch_http_subscribers_refused_total", Help: "Alert streams refused at the limit on subscribers.",
	})
	s.cutOff = with.NewCounter(prometheus.CounterOpts{
		Name: "ctwatch_http_subscribers_cut_off_total", Help: "Alert streams ended because the client stopped reading.",
	})
}
