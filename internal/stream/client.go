// Package stream is all that speaks Kafka: metadata, offsets, fetching,
// group membership and producing.
//
// It is built on kafka-go's protocol, SASL and codec packages rather than on
// its Reader, ConsumerGroup and Writer. The Reader delivers aborted records
// and panics on compacted topics. The ConsumerGroup stops every partition at
// each rebalance, stops its heartbeats while they wind down, and creates a
// mistyped topic. The Writer duplicates records when it retries.
package stream

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/sasl"

	"ctwatch/internal/retry"
	"ctwatch/internal/text"
)

const (
	// DefaultTimeout is Config.Timeout when that is zero.
	DefaultTimeout = 10 * time.Second
	// maxIdle is how many unused connections to one broker are kept.
	maxIdle = 8
)

// Config says how to reach a cluster. Only Brokers is required.
type Config struct {
	Brokers  []string // host:port, or a host for port 9092
	TLS      *tls.Config
	SASL     sasl.Mechanism // from NewSASL
	ClientID string
	// Timeout bounds one request. A call that fails in a way that may pass is
	// tried again for three times as long.
	Timeout time.Duration
	Log     zerolog.Logger
}

// Client is a cluster's connections. It is safe for concurrent use.
type Client struct {
	config   Config
	fetchers atomic.Int64 // how many share fetchBudget
	leaders  leaderCache

	mu     sync.Mutex
	known  []string // brokers to ask for metadata, the last that answered first
	idle   map[string][]*conn
	closed bool
}

// Dial connects to a cluster. It tries each broker once, so that a wrong
// address or password is reported at once.
func Dial(ctx context.Context, config Config) (*Client, error) {
	brokers, err := Addresses(config.Brokers)
	if err != nil {
		return nil, err
	}
	config.Brokers = brokers
	config.ClientID = cmp.Or(config.ClientID, "ctwatch")
	config.Timeout = cmp.Or(config.Timeout, DefaultTimeout)
	c := &Client{config: config, known: slices.Clone(brokers), idle: map[string][]*conn{}, leaders: newLeaderCache()}
	if _, err := c.metadata(ctx, []string{}); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Addresses checks a list of brokers and gives each its port.
func Addresses(brokers []string) ([]string, error) {
	var addresses []string
	for _, broker := range brokers {
		if broker = strings.TrimSpace(broker); broker == "" {
			continue
		}
		if strings.Contains(broker, "@") {
			return nil, errors.New("a broker is host:port, without a user or password")
		}
		host, port, err := net.SplitHostPort(broker)
		if err != nil {
			host, port, err = net.SplitHostPort(broker + ":9092")
		}
		if n, _ := strconv.Atoi(port); err != nil || host == "" || n < 1 || n > 65535 || strings.ContainsAny(host, "/ ") {
			return nil, fmt.Errorf("broker %s is not of the form host:port", text.Excerpt(broker))
		}
		addresses = append(addresses, net.JoinHostPort(host, port))
	}
	if len(addresses) == 0 {
		return nil, errors.New("no Kafka broker is named")
	}
	return addresses, nil
}

// Close drops the connections. Close fetchers and producers first.
func (c *Client) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	for address := range c.idle {
		c.dropIdle(address)
	}
}

// Patience is how long a call keeps trying while Kafka is unavailable.
func (c *Client) Patience() time.Duration { return 3 * c.config.Timeout }

// Log is Config.Log.
func (c *Client) Log() *zerolog.Logger { return &c.config.Log }

func (c *Client) dropIdle(address string) {
	for _, cn := range c.idle[address] {
		cn.close()
	}
	delete(c.idle, address)
}

func (c *Client) takeIdle(address string) *conn {
	c.mu.Lock()
	defer c.mu.Unlock()
	idle := c.idle[address]
	if len(idle) == 0 {
		return nil
	}
	c.idle[address] = idle[:len(idle)-1]
	return idle[len(idle)-1]
}

// release keeps a connection for later. After a failure it drops that broker's
// others as well, since they most likely died together.
func (c *Client) release(cn *conn, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil && !c.closed && len(c.idle[cn.address]) < maxIdle {
		c.idle[cn.address] = append(c.idle[cn.address], cn)
		return
	}
	cn.close()
	if err != nil {
		c.dropIdle(cn.address)
	}
}

// use lends a connection to one broker. An error from do spoils it.
func (c *Client) use(ctx context.Context, address string, do func(*conn) error) error {
	if cn := c.takeIdle(address); cn != nil {
		err := do(cn)
		c.release(cn, err)
		// Brokers hang up on idle connections; that says nothing of a new one.
		if !hungUp(err) {
			return err
		}
	}
	cn, err := dial(ctx, &c.config, address)
	if err != nil {
		return err
	}
	err = do(cn)
	c.release(cn, err)
	return err
}

// useAny lends a connection to the first broker that works.
func (c *Client) useAny(ctx context.Context, do func(*conn) error) error {
	c.mu.Lock()
	addresses := slices.Clone(c.known)
	c.mu.Unlock()
	var first error
	for i, address := range addresses {
		err := c.use(ctx, address, do)
		if err == nil && i > 0 {
			c.prefer(address)
		}
		if !errors.Is(err, ErrUnavailable) {
			return err
		}
		first = cmp.Or(first, err)
	}
	if len(addresses) > 1 {
		return fmt.Errorf("%w (none of the %d brokers answers)", first, len(addresses))
	}
	return first
}

// prefer makes useAny try a broker first.
func (c *Client) prefer(address string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.known, address); i > 0 {
		c.known = slices.Insert(slices.Delete(c.known, i, i+1), 0, address)
	}
}

// learn lets useAny try the cluster's present brokers beside the configured ones.
func (c *Client) learn(present []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.known = slices.DeleteFunc(c.known, func(address string) bool {
		return !slices.Contains(present, address) && !slices.Contains(c.config.Brokers, address)
	})
	for _, address := range present {
		if !slices.Contains(c.known, address) {
			c.known = append(c.known, address)
		}
	}
}

// anyBroker, as an address, leaves the choice to useAny.
const anyBroker = ""

// ask sends one request and returns its response.
func ask[Response protocol.Message](ctx context.Context, c *Client, address string, request protocol.Message) (response Response, err error) {
	do := func(cn *conn) (err error) {
		response, err = call[Response](ctx, cn, request)
		return err
	}
	if address == anyBroker {
		err = c.useAny(ctx, do)
	} else {
		err = c.use(ctx, address, do)
	}
	return response, err
}

// retry repeats do while it fails in a way that may pass.
func (c *Client) retry(ctx context.Context, do func() error) error {
	var pause retry.Backoff
	for start := time.Now(); ; {
		err := do()
		if !errors.Is(err, ErrUnavailable) || time.Since(start) > c.Patience() {
			return err
		}
		if !pause.Wait(ctx) {
			return fmt.Errorf("%w: %w", ctx.Err(), err)
		}
	}
}
