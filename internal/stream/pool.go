package stream

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/protocol"
)

// purpose keeps requests that must not wait for each other on separate connections.
type purpose int

const (
	forRequests purpose = iota
	forMetadata
	forMembership
	forPeeks
)

// poolSize is how many connections to one broker serve forRequests, and
// forPeeks. The other purposes have one each.
const poolSize = 4

// route names a pool.
type route struct {
	address string
	purpose purpose
}

// pool is a bounded set of connections to one broker. They are opened when
// needed, and stay open.
type pool struct {
	config  *Config
	address string
	slots   chan struct{} // a semaphore
	open    context.Context
	cancel  context.CancelFunc

	mu   sync.Mutex
	idle []*conn
}

func (c *Client) pool(to route) *pool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pools[to] == nil {
		size := 1
		if to.purpose == forRequests || to.purpose == forPeeks {
			size = poolSize
		}
		p := &pool{config: &c.config, address: to.address, slots: make(chan struct{}, size)}
		p.open, p.cancel = context.WithCancel(c.open)
		c.pools[to] = p
	}
	return c.pools[to]
}

// close also fails the requests in flight.
func (p *pool) close() {
	p.cancel()
	p.dropIdle()
}

func (p *pool) dropIdle() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, cn := range p.idle {
		cn.close()
	}
	p.idle = nil
}

func (p *pool) takeIdle() (cn *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if n := len(p.idle); n > 0 {
		cn, p.idle = p.idle[n-1], p.idle[:n-1]
	}
	return cn
}

// giveBack keeps a connection for later, unless err has spoiled it.
func (p *pool) giveBack(cn *conn, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err == nil && p.open.Err() == nil {
		p.idle = append(p.idle, cn)
	} else {
		cn.close()
	}
}

// use lends a connection. It waits for its turn while queued lasts, and then
// works while ctx does.
func (p *pool) use(queued, ctx context.Context, do func(context.Context, *conn) error) error {
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-queued.Done():
		return queued.Err()
	case <-time.After(p.config.Timeout):
		return brokerError(ctx, p.address, os.ErrDeadlineExceeded)
	}
	limited, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(p.open, cancel)()
	err := p.useConn(limited, do)
	if errors.Is(err, context.Canceled) && ctx.Err() == nil {
		return unavailable{fmt.Errorf("broker %s has left the cluster", p.address)}
	}
	return err
}

func (p *pool) useConn(ctx context.Context, do func(context.Context, *conn) error) error {
	if cn := p.takeIdle(); cn != nil {
		err := do(ctx, cn)
		p.giveBack(cn, err)
		// Brokers hang up on idle connections; that says nothing of a new one.
		if !hungUp(err) {
			return err
		}
		p.dropIdle()
	}
	cn, err := dial(ctx, p.config, p.address)
	if err != nil {
		return err
	}
	err = do(ctx, cn)
	p.giveBack(cn, err)
	return err
}

// ask sends one request to one broker and returns its response.
func ask[Response protocol.Message](ctx context.Context, c *Client, to route, request protocol.Message) (response Response, err error) {
	err = c.pool(to).use(ctx, ctx, func(ctx context.Context, cn *conn) (err error) {
		response, err = call[Response](ctx, cn, request)
		return err
	})
	return response, err
}
