// Package natsd runs a NATS server with JetStream inside the process.
package natsd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"

	"ctwatch/internal/secure"
)

// DefaultListen is where NATS clients look when given no address.
const DefaultListen = "127.0.0.1:4222"

// ErrListen is wrapped by the error for an address that cannot be listened on.
var ErrListen = errors.New("the embedded NATS server cannot listen")

// Config describes the server.
type Config struct {
	Dir    string // holds the streams; created if absent
	Listen string // host:port; port 0, or no address at all, takes a free loopback port
	// Clients must give the token, or the user and password, where these are
	// set. Beyond loopback one of them is required.
	Token, Password secure.Secret
	User            string
	Fsync           bool // sync every write to disk before acknowledging it
	Log             zerolog.Logger
}

// Server is a running NATS server.
type Server struct {
	config Config
	lock   *flock.Flock
	url    string
	broken atomic.Pointer[error]

	nats     *server.Server // the watcher's, until that ends
	stop     context.CancelFunc
	watching sync.WaitGroup
}

// Start returns once the server has recovered its streams and takes clients.
func Start(ctx context.Context, c Config) (*Server, error) {
	lock, err := lockDir(c.Dir)
	if err != nil {
		return nil, err
	}
	s := &Server{config: c, lock: lock}
	if err := s.start(ctx); err != nil {
		return nil, errors.Join(err, lock.Unlock())
	}
	address := s.nats.Addr().(*net.TCPAddr)
	s.config.Listen = address.String() // for a restart
	host := address.IP.String()
	if address.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	s.url = "nats://" + net.JoinHostPort(host, strconv.Itoa(address.Port))
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	s.watching.Go(func() { s.watch(ctx) })
	return s, nil
}

func (s *Server) start(ctx context.Context) error {
	options, err := s.config.options()
	if err != nil {
		return err
	}
	ns, err := server.NewServer(options)
	if err != nil {
		return fmt.Errorf("embedded NATS: %w", err)
	}
	fatal := make(chan error, 1)
	ns.SetLogger(logger{s.config.Log, fatal}, false, false)
	s.nats = ns
	ns.Start()
	for !ns.ReadyForConnections(50 * time.Millisecond) {
		select {
		case err = <-fatal:
		case <-ctx.Done():
			err = ctx.Err()
		default:
			continue
		}
		s.shutDown()
		return err
	}
	return nil
}

func (s *Server) shutDown() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}

func (c Config) options() (*server.Options, error) {
	if c.Listen == "" {
		c.Listen = "127.0.0.1:0"
	}
	address, err := net.ResolveTCPAddr("tcp", c.Listen)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrListen, err)
	}
	if !address.IP.IsLoopback() && c.Token.Empty() && c.Password.Empty() {
		return nil, fmt.Errorf("the embedded NATS server needs a token, or a user and password, to listen on %s, beyond loopback", c.Listen)
	}
	// Listening once beforehand gives an error that callers can tell apart; the
	// server itself only logs one.
	probe, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrListen, err)
	}
	host := probe.Addr().(*net.TCPAddr).IP.String()
	probe.Close()
	return &server.Options{
		ServerName: "ctwatch", Host: host, Port: cmp.Or(address.Port, server.RANDOM_PORT),
		JetStream: true, StoreDir: c.Dir, SyncAlways: c.Fsync, NoSigs: true,
		Authorization: c.Token.Reveal(), Username: c.User, Password: c.Password.Reveal(),
	}, nil
}

// lockDir keeps a second process out of dir: NATS does not, and two servers
// would corrupt each other's streams. The lock dies with its process.
func lockDir(dir string) (*flock.Flock, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("data folder: %w", err)
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	switch held, err := lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("data folder: %w", err)
	case !held:
		return nil, fmt.Errorf("another ctwatch is using the data folder %s; to add an instance, point it at the first one's NATS", dir)
	}
	return lock, nil
}

// URL is the address for clients on this machine.
func (s *Server) URL() string { return s.url }

// Close flushes the streams to disk and stops the server.
func (s *Server) Close() {
	s.stop()
	s.watching.Wait()
	s.shutDown()
	s.lock.Close()
}

// logger passes on the server's warnings and errors, and hides its chatter.
type logger struct {
	log   zerolog.Logger
	fatal chan error
}

func (l logger) Noticef(format string, v ...any) { l.log.Debug().Msgf("embedded NATS: "+format, v...) }
func (l logger) Warnf(format string, v ...any)   { l.log.Warn().Msgf("embedded NATS: "+format, v...) }
func (l logger) Errorf(format string, v ...any)  { l.log.Error().Msgf("embedded NATS: "+format, v...) }
func (l logger) Debugf(string, ...any)           {}
func (l logger) Tracef(string, ...any)           {}

func (l logger) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf("embedded NATS: %s", fmt.Sprintf(format, v...)):
	default:
		l.Errorf(format, v...)
	}
}
