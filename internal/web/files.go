package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"
)

// The dashboard, and the description of the API.
//
//go:embed page spec
var files embed.FS

// mediaTypes is spelled out because the system's table can be wrong: some
// Windows machines call JavaScript plain text, which browsers refuse to run.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
	".json": "application/schema+json",
	".yaml": "text/plain; charset=utf-8", // browsers would download application/yaml
}

func servePage(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path
	if strings.HasSuffix(name, "/") {
		name += "index.html"
	}
	serveFile(w, r, "page"+name)
}

func serveSpec(w http.ResponseWriter, r *http.Request) {
	serveFile(w, r, "spec/"+path.Base(r.URL.Path))
}

func serveFile(w http.ResponseWriter, r *http.Request, name string) {
	data, err := files.ReadFile(name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	// A browser asks each time, so an upgrade never meets yesterday's scripts.
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%.12x"`, sha256.Sum256(data)))
	w.Header().Set("Content-Type", mediaTypes[path.Ext(name)])
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(data))
}
