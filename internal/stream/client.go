// Package stream is all that speaks Kafka: metadata, offsets, fetching,
// group membership and producing.
//
// It is built on kafka-go's protocol, SASL and codec packages rather than on
// its Reader, ConsumerGroup and Writer. The Reader delivers aborted records
// and panics on compacted topics. The ConsumerGroup stops every partition at
// each rebalance, stops its heartbeats while they wind down, and creates a
// mistyped topic. The Writer duplicates records when it retries.
//
// It takes no single broker's word on who leads a partition. It asks three for
// metadata every second, and ignores one that the others no longer list. It
// keeps to the highest leader epoch that it, a checkpoint or the last alert
// (header Ctwatch-Leader-Epoch) has seen. Fetches and offset look-ups name the
// epoch, so a follower refuses them, and commits carry it. Each new leader is
// asked where the epochs that were read end (KIP-320), which shows a truncated
// log even if it has grown again.
package stream

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"hash/maphash"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go/sasl"

	"ctwatch/internal/retry"
	"ctwatch/internal/text"
)

// DefaultTimeout is Config.Timeout when that is zero.
const DefaultTimeout = 10 * time.Second

// none is how the protocol leaves a number out.
const none = -1

// Config says how to reach a cluster. Only Brokers is required.
type Config struct {
	Brokers  []string // host:port, or a host for port 9092
	TLS      *tls.Config
	SASL     sasl.Mechanism // from NewSASL or NewOAuthBearer
	ClientID string
	// Timeout bounds one request. A call that fails in a way that may pass is
	// tried again for three times as long.
	Timeout time.Duration
	Log     zerolog.Logger
}

// Client is a cluster's connections. It is safe for concurrent use.
type Client struct {
	config    Config
	open      context.Context // ends with Close
	cancel    context.CancelFunc
	seed      maphash.Seed
	fetchers  atomic.Int64 // how many share fetchBudget
	refresher coalescer[string, struct{}]
	committed coalescer[string, committedOffsets]

	mu             sync.Mutex
	pools          map[route]*pool
	brokers        []string        // those that the cluster lists
	silent         map[string]bool // those that have not answered their last question
	topics         map[string]*topicView
	confirmed      time.Time     // when two brokers last answered together
	leadersChanged chan struct{} // closed and replaced

	loopsMu sync.Mutex
	loops   map[string][]*fetchLoop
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
	c := &Client{
		config: config, seed: maphash.MakeSeed(), confirmed: time.Now(), leadersChanged: make(chan struct{}),
		pools: map[route]*pool{}, silent: map[string]bool{}, topics: map[string]*topicView{}, loops: map[string][]*fetchLoop{},
	}
	c.open, c.cancel = context.WithCancel(context.WithoutCancel(ctx))
	c.refresher.call, c.committed.call = c.askMetadata, c.askCommitted
	if err := c.refresh(ctx); err != nil {
		c.Close()
		return nil, err
	}
	go c.keepFresh()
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
	c.cancel()
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range c.pools {
		p.close()
	}
}

// Patience is how long a call keeps trying while Kafka is unavailable.
func (c *Client) Patience() time.Duration { return 3 * c.config.Timeout }

// Log is Config.Log.
func (c *Client) Log() *zerolog.Logger { return &c.config.Log }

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
