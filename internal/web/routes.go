package web

import (
	"fmt"
	"net/http"
	"net/http/pprof"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"ctwatch/internal/text"
)

// route is one operation of the API. spec/openapi.yaml describes each.
type route struct {
	method, path string
	serve        http.HandlerFunc
}

func (s *Server) apiRoutes(g *guard) []route {
	return []route{
		{http.MethodGet, "/api/v1/alerts", g.withToken(s.serveHistory)},
		{http.MethodGet, "/api/v1/alerts/stream", g.withToken(s.serveStream)},
		{http.MethodGet, "/api/v1/waiting", g.withToken(s.serveWaiting)},
		{http.MethodGet, "/api/v1/prices", g.withToken(s.servePrices)},
		{http.MethodPost, "/api/v1/slopes", g.withToken(s.serveSlopes)},
		{http.MethodGet, "/api/v1/rules", g.withToken(s.serveRules)},
		{http.MethodGet, "/api/v1/shapes", g.withToken(serveShapes)},
		{http.MethodGet, "/api/v1/status", g.withToken(s.serveStatus)},
		{http.MethodPost, "/api/v1/sketch", g.withToken(serveSketch)},
		{http.MethodPost, "/api/v1/preview", g.withToken(s.servePreview)},
		// Like the page's files, these are the same in every installation.
		{http.MethodGet, "/api/v1/openapi.yaml", serveSpec},
		{http.MethodGet, "/api/v1/alert.schema.json", serveSpec},
	}
}

func (s *Server) handler(g *guard) http.Handler {
	mux := http.NewServeMux()
	for _, route := range s.apiRoutes(g) {
		mux.Handle(route.path, g.sameSite(route))
	}
	mux.HandleFunc("/api/", func(w http.ResponseWriter, r *http.Request) {
		fail(w, http.StatusNotFound, "no route %s; /api/v1/openapi.yaml lists them", text.Excerpt(r.URL.Path))
	})
	for path, serve := range map[string]http.HandlerFunc{
		"/":        servePage,
		"/healthz": func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") },
		"/readyz":  s.serveReady,
		"/metrics": promhttp.HandlerFor(s.backend.Metrics, promhttp.HandlerOpts{MaxRequestsInFlight: 16}).ServeHTTP,
	} {
		mux.Handle(path, route{http.MethodGet, path, serve})
	}
	if s.config.Profiling {
		for name, serve := range map[string]http.HandlerFunc{"": pprof.Index, "profile": pprof.Profile, "trace": pprof.Trace} {
			mux.Handle("/debug/pprof/"+name, g.sameSite(g.withToken(serve)))
		}
	}
	return g.everywhere(mux)
}

// ServeHTTP refuses other methods, in the API's own form of error.
func (rt route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != rt.method && (r.Method != http.MethodHead || rt.method != http.MethodGet) {
		w.Header().Set("Allow", rt.method)
		fail(w, http.StatusMethodNotAllowed, "use %s", rt.method)
		return
	}
	rt.serve(w, r)
}

func (s *Server) serveReady(w http.ResponseWriter, _ *http.Request) {
	if err := s.backend.Ready(); err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}
