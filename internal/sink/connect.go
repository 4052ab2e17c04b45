package sink

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"golang.org/x/time/rate"

	"ctwatch/internal/secure"
)

// These bound the wait for one reply, and for those to a run of messages. They
// decide only how soon what was lost is sent again.
const (
	requestTimeout = 5 * time.Second
	bulkTimeout    = 30 * time.Second
)

// Config says how to reach NATS.
type Config struct {
	URL                   string // one or more, joined by commas
	TLS                   *tls.Config
	Token, Password       secure.Secret
	User, CredentialsFile string
	Domain                string // of JetStream, where it is not the server's own
	// ServerErr, if set, says why a server in this process cannot store anything.
	ServerErr func() error
	// Wait makes Connect succeed while the server is absent, and go on trying.
	Wait bool
	Log  zerolog.Logger
}

// Conn is a connection that comes back by itself for as long as it is open.
type Conn struct {
	JetStream jetstream.JetStream
	nats      *nats.Conn
	address   string
	api       string // the prefix of JetStream's subjects
	serverErr func() error
	link      atomic.Pointer[link]
	closed    chan struct{}
	denied    atomic.Pointer[denial] // the latest
	relearn   rate.Sometimes         // paces reconnections that ask for the server's limits
}

// denial is the server's word, which comes apart from any reply, that the user
// may not publish to a subject.
type denial struct {
	err error
	at  time.Time
}

// link ends when the connection drops. No reply can come after that, so nobody
// should sit out a timeout for one.
type link struct {
	context.Context
	drop context.CancelFunc
}

func (c *Conn) renewLink() {
	ctx, drop := context.WithCancel(context.Background())
	if old := c.link.Swap(&link{ctx, drop}); old != nil {
		old.drop()
	}
}

// await calls wait with a context that ends after a timeout, or with the link.
func (c *Conn) await(ctx context.Context, timeout time.Duration, wait func(context.Context) error) error {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	defer context.AfterFunc(c.link.Load().Context, cancel)()
	err := wait(limited)
	if errors.Is(err, context.Canceled) && ctx.Err() == nil {
		return nats.ErrDisconnected
	}
	return err
}

// Connect connects to NATS. Wrong credentials and certificates fail at once,
// even with Wait.
func Connect(c Config) (*Conn, error) {
	address := withoutSecrets(c.URL)
	if c.CredentialsFile != "" {
		// Checked here because the client reads it only once a server answers.
		if _, _, err := readCredentials(c.CredentialsFile); err != nil {
			return nil, err
		}
	}
	conn := &Conn{
		address: address, api: jetstream.DefaultAPIPrefix, serverErr: c.ServerErr,
		closed: make(chan struct{}), relearn: rate.Sometimes{Interval: requestTimeout},
	}
	if c.Domain != "" {
		conn.api = "$JS." + c.Domain + ".API."
	}
	conn.renewLink()
	options := c.options(conn)
	nc, err := nats.Connect(c.URL, options...)
	if c.Wait && absent(err) {
		c.Log.Warn().Str("nats", address).Msg("NATS is unreachable; waiting for it")
		nc, err = nats.Connect(c.URL, append(options, nats.RetryOnFailedConnect(true))...)
	}
	if err != nil {
		if address != c.URL && strings.Contains(err.Error(), "parse ") {
			err = errors.New("the URL does not parse; percent-escape the password in it") // the parser's error quotes the secret
		}
		return nil, fmt.Errorf("connecting to NATS at %s: %w", address, err)
	}
	conn.nats = nc
	conn.JetStream, err = jetstream.NewWithAPIPrefix(nc, conn.api, jetstream.WithDefaultTimeout(requestTimeout), jetstream.WithPublishAsyncTimeout(bulkTimeout))
	if err != nil {
		nc.Close()
		return nil, err
	}
	return conn, nil
}

func (c Config) options(conn *Conn) []nats.Option {
	log := c.Log.With().Str("nats", conn.address).Logger()
	giveUp := sync.OnceFunc(func() { close(conn.closed) })
	options := []nats.Option{
		nats.Name("ctwatch"), nats.Timeout(requestTimeout),
		nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(5 * time.Second), nats.WriteBufferSize(256 << 10),
		// Writes must fail while disconnected. Buffered, they would arrive long
		// after their sender has given them up.
		nats.ReconnectBufSize(-1),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			conn.renewLink()
			if err != nil {
				log.Warn().Err(err).Msg("lost the connection to NATS")
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info().Msg("connected to NATS again") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrPermissionViolation) {
				conn.denied.Store(&denial{err, time.Now()})
			}
			log.Error().Err(err).Msg("NATS reports an error")
		}),
		nats.NoCallbacksAfterClientClose(),
		nats.ClosedHandler(func(*nats.Conn) { giveUp() }),
	}
	if c.TLS != nil {
		options = append(options, nats.Secure(c.TLS))
	}
	if !c.Token.Empty() {
		options = append(options, nats.Token(c.Token.Reveal()))
	}
	if c.User != "" {
		options = append(options, nats.UserInfo(c.User, c.Password.Reveal()))
	}
	if c.CredentialsFile != "" {
		options = append(options, credentials(c.CredentialsFile))
	}
	return options
}

// absent reports whether a connection failed for want of a server.
func absent(err error) bool {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Op == "dial" || op.Timeout()
	}
	return errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF)
}

// withoutSecrets drops the user, password or token that a URL may carry. It
// does not parse, so that it also works on a URL that is wrong.
func withoutSecrets(urls string) string {
	at := strings.LastIndexByte(urls, '@')
	if at < 0 {
		return urls
	}
	return urls[at+1:]
}

// Address names the server in messages. It holds no secret.
func (c *Conn) Address() string { return c.address }

// Err says why the connection or the embedded server is down, or is nil.
func (c *Conn) Err() error {
	if c.serverErr != nil {
		if err := c.serverErr(); err != nil {
			return err
		}
	}
	if c.nats.IsConnected() {
		return nil
	}
	if cause := c.nats.LastError(); cause != nil {
		return fmt.Errorf("not connected to NATS at %s: %w", c.address, cause)
	}
	return fmt.Errorf("not connected to NATS at %s", c.address)
}

// Close closes the connection.
func (c *Conn) Close() { c.nats.Close() }

// Ended is closed if the client library gives the connection up, as it does
// when a server lowers max_payload under it. Err then says why.
func (c *Conn) Ended() <-chan struct{} { return c.closed }
