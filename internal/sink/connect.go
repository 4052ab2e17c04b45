package sink

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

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
	// Wait makes Connect succeed while the server is absent, and go on trying.
	Wait bool
	Log  zerolog.Logger
}

// Conn is a connection that comes back by itself for as long as it is open.
type Conn struct {
	JetStream jetstream.JetStream
	nats      *nats.Conn
	address   string
	link      atomic.Pointer[link]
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
	conn := &Conn{address: address}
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
	conn.JetStream, err = jetstream.New(nc, jetstream.WithDefaultTimeout(requestTimeout), jetstream.WithPublishAsyncTimeout(bulkTimeout))
	if err != nil {
		nc.Close()
		return nil, err
	}
	return conn, nil
}

func (c Config) options(conn *Conn) []nats.Option {
	log := c.Log.With().Str("nats", conn.address).Logger()
	options := []nats.Option{
		nats.Name("ctwatch"), nats.Timeout(requestTimeout),
		nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(5 * time.Second),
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
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Error().Err(err).Msg("NATS reports an error") }),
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

// Err says why the connection is down, or is nil.
func (c *Conn) Err() error {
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

// Transient reports whether err may pass by waiting for NATS to come back.
func Transient(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		const notEnabledForAccount, outOfStorage = 10039, 10047
		return api.Code == 503 && api.ErrorCode != notEnabledForAccount && api.ErrorCode != outOfStorage
	}
	for _, cause := range []error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrReconnectBufExceeded, nats.ErrDisconnected,
		nats.ErrHeadersNotSupported, // what a client says before its first connection
	} {
		if errors.Is(err, cause) {
			return true
		}
	}
	_, network := errors.AsType[*net.OpError](err)
	return network
}

// Explain rewords the errors whose own text hides their cause.
func (c *Conn) Explain(err error) error {
	switch {
	case !Transient(err):
		return err
	case c.Err() != nil:
		return explained{c.Err().Error(), err}
	case errors.Is(err, nats.ErrNoResponders):
		return explained{"JetStream does not answer at " + c.address + "; is the server started with --jetstream?", err}
	case errors.Is(err, context.DeadlineExceeded):
		return explained{"NATS at " + c.address + " did not answer within " + requestTimeout.String(), err}
	}
	return err
}

type explained struct {
	text  string
	cause error
}

func (e explained) Error() string { return e.text }
func (e explained) Unwrap() error { return e.cause }
