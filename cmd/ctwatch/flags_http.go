package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ctwatch/internal/clock"
	"ctwatch/internal/secure"
	"ctwatch/internal/web"
)

const tokenVariable = "CTWATCH_HTTP_TOKEN"

// httpFlags are the settings of the server for the dashboard, API, health and metrics.
type httpFlags struct {
	config               web.Config
	addr                 *pflag.Flag
	tokenFile, cert, key string
}

func addHTTPFlags(cmd *cobra.Command) *httpFlags {
	f, flags := &httpFlags{}, cmd.Flags()
	flags.StringVar(&f.config.Addr, "http", "127.0.0.1:8080", "`address` of the dashboard, API, health and metrics, or off")
	flags.StringVar(&f.tokenFile, "http-token-file", "", "`file` with the token that the API asks for; or set "+tokenVariable)
	flags.BoolVar(&f.config.NoToken, "http-no-token", false, "listen beyond loopback without a token")
	flags.StringSliceVar(&f.config.Hosts, "http-hosts", nil, "host `names` to answer to, such as that of a proxy in front")
	flags.StringSliceVar(&f.config.Origins, "http-origins", nil, "`sites` whose pages may read the API, such as https://desk.example.com")
	flags.StringVar(&f.cert, "http-tls-cert", "", "PEM `file` of a certificate, to serve HTTPS")
	flags.StringVar(&f.key, "http-tls-key", "", "PEM `file` of the certificate's key")
	flags.IntVar(&f.config.MaxSubscribers, "http-max-subscribers", web.DefaultMaxSubscribers, "most alert streams open at once")
	flags.Var(clock.Flag(&f.config.StaleAfter, web.DefaultStaleAfter), "stale-after", "silence after which the dashboard calls the feed stale")
	flags.BoolVar(&f.config.Profiling, "pprof", false, "serve Go's profiles under /debug/pprof/, behind the HTTP token")
	cmd.MarkFlagsRequiredTogether("http-tls-cert", "http-tls-key")
	f.addr = flags.Lookup("http")
	return f
}

// serve starts the server and returns its URL, which is empty under --http off.
// Call stop before closing what the backend uses.
func (f *httpFlags) serve(a *app, backend web.Backend) (url string, stop func(), err error) {
	if f.config.Addr == "off" {
		return "", func() {}, nil
	}
	config, err := f.load()
	if err != nil {
		return "", nil, err
	}
	server, err := web.Start(config, backend, a.log)
	if _, taken := errors.AsType[*net.OpError](err); taken && !f.addr.Changed {
		// Nobody asked for this port, so a second instance should not fail over it.
		a.log.Warn().Err(err).Msg("the usual HTTP port is taken; using a free one")
		config.Addr = "127.0.0.1:0"
		server, err = web.Start(config, backend, a.log)
	}
	if errors.Is(err, web.ErrExposed) {
		return "", nil, usagef("--http %s: %w: set --http-token-file or %s, or waive it with --http-no-token", config.Addr, err, tokenVariable)
	} else if err != nil {
		return "", nil, fmt.Errorf("--http: %w", err)
	}
	a.log.Info().Str("url", server.URL()).Msg("serving HTTP")
	return server.URL(), server.Close, nil
}

// load reads the files that the flags name.
func (f *httpFlags) load() (web.Config, error) {
	config := f.config
	token, err := secure.LoadSecret(f.tokenFile, tokenVariable)
	if err != nil {
		return config, fmt.Errorf("--http-token-file: %w", err)
	}
	config.Token = strings.TrimSpace(token.Reveal())
	if config.Token == "" && !token.Empty() {
		return config, errors.New("the HTTP token is blank")
	}
	if f.cert != "" {
		pair, err := tls.LoadX509KeyPair(f.cert, f.key)
		if err != nil {
			return config, fmt.Errorf("--http-tls-cert and --http-tls-key: %w", err)
		}
		config.TLS = &tls.Config{Certificates: []tls.Certificate{pair}}
	}
	if err := config.Check(); err != nil {
		return config, usageError{err}
	}
	return config, nil
}
