// Package web serves health, metrics, the alert API and the dashboard.
//
// Alerts are read back from JetStream, never handed over by the engine. So every
// instance shows the whole group's, and no client can slow matching down.
package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"
)

const (
	readTimeout  = 10 * time.Second
	writeTimeout = 30 * time.Second
	idleTimeout  = 2 * time.Minute
	closeTimeout = 2 * time.Second
	maxHeader    = 32 << 10
)

// Server is a running HTTP server.
type Server struct {
	config  Config
	backend Backend
	log     zerolog.Logger
	url     string
	http    *http.Server
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// Start listens, and serves until Close.
func Start(c Config, b Backend, logger zerolog.Logger) (*Server, error) {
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
	s := &Server{config: c, backend: b, log: logger, cancel: cancel, url: address(listener, c.TLS != nil)}
	s.http = &http.Server{
		Handler:        s.routes(newGuard(c, loopback)),
		TLSConfig:      c.TLS,
		ReadTimeout:    readTimeout,
		WriteTimeout:   writeTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: maxHeader,
		BaseContext:    func(net.Listener) context.Context { return ctx },
		ErrorLog:       log.New(logger.With().Str(zerolog.LevelFieldName, "warn").Logger(), "", 0),
	}
	s.running.Go(func() { s.serve(listener) })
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

func (s *Server) routes(g *guard) http.Handler {
	api := http.NewServeMux()

	mux := http.NewServeMux()
	mux.Handle("/api/", g.sameSite(g.withToken(api.ServeHTTP)))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", s.serveReady)
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.backend.Metrics, promhttp.HandlerOpts{MaxRequestsInFlight: 16}))
	return g.everywhere(mux)
}

func (s *Server) serveReady(w http.ResponseWriter, _ *http.Request) {
	if err := s.backend.Ready(); err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}
