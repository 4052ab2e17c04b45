package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"maps"
	"slices"
	"time"

	"github.com/segmentio/kafka-go/protocol"
)

const (
	// hedgeAfter is how long a broker may be silent before another is asked too.
	hedgeAfter = 200 * time.Millisecond
	// secondAnswer is how long a lone answer waits for another to compare it with.
	secondAnswer = time.Second
)

// reply is a broker's response, or why there is none.
type reply[Response any] struct {
	address  string
	response Response
	err      error
}

// askSeveral puts a question that any broker can answer to as many as wanted, and
// returns at least one response. A silent broker costs it a moment, not a
// timeout. Requests that it leaves behind run on, which keeps their connections.
func askSeveral[Response protocol.Message](ctx context.Context, c *Client, wanted int, request protocol.Message) (answers []reply[Response], err error) {
	queued, cancel := context.WithCancel(ctx)
	defer cancel()
	addresses := c.candidates()
	replies := make(chan reply[Response], len(addresses))
	asked, pending := 0, 0
	askNext := func() {
		if asked == len(addresses) {
			return
		}
		r := reply[Response]{address: addresses[asked]}
		asked, pending = asked+1, pending+1
		c.setSilent(r.address, true)
		go func() {
			r.err = c.pool(route{r.address, forMetadata}).use(queued, c.open, func(ctx context.Context, cn *conn) (err error) {
				r.response, err = call[Response](ctx, cn, request)
				return err
			})
			c.setSilent(r.address, r.err != nil)
			replies <- r
		}()
	}
	for range wanted {
		askNext()
	}
	hedge := time.NewTicker(hedgeAfter)
	defer hedge.Stop()
	var enough <-chan time.Time
	for pending > 0 && len(answers) < wanted {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-enough:
			return answers, nil
		case <-hedge.C:
			askNext()
		case r := <-replies:
			pending--
			if r.err != nil {
				// A refusal says more than an outage.
				if err == nil || errors.Is(err, ErrUnavailable) && !errors.Is(r.err, ErrUnavailable) {
					err = r.err
				}
				askNext()
			} else if answers = append(answers, r); len(answers) == 1 {
				enough = time.After(secondAnswer)
			} else {
				enough = time.After(hedgeAfter / 2)
			}
		}
	}
	switch {
	case len(answers) > 0:
		return answers, nil
	case len(addresses) > 1 && errors.Is(err, ErrUnavailable):
		return nil, fmt.Errorf("%w (none of the %d brokers answers)", err, len(addresses))
	}
	return nil, err
}

// askAny returns the first response of any broker.
func askAny[Response protocol.Message](ctx context.Context, c *Client, request protocol.Message) (response Response, err error) {
	answers, err := askSeveral[Response](ctx, c, 1, request)
	if err != nil {
		return response, err
	}
	return answers[0].response, nil
}

// candidates lists the cluster's brokers, those that answered last time first,
// and then the configured addresses that are not among them.
func (c *Client) candidates() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	var answering, silent, configured []string
	for _, address := range c.brokers {
		if c.silent[address] {
			silent = append(silent, address)
		} else {
			answering = append(answering, address)
		}
	}
	for _, address := range c.config.Brokers {
		if !slices.Contains(c.brokers, address) {
			configured = append(configured, address)
		}
	}
	return slices.Concat(answering, silent, configured)
}

func (c *Client) setSilent(address string, silent bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.silent[address] = silent
}

// inCluster reports whether the cluster counts a broker as alive.
func (c *Client) inCluster(address string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Contains(c.brokers, address)
}

// setBrokers takes the cluster's present brokers, under c.mu. Requests to those
// that have left fail now, not at their timeouts.
func (c *Client) setBrokers(present []string) {
	left := func(address string) bool {
		return slices.Contains(c.brokers, address) && !slices.Contains(present, address)
	}
	maps.DeleteFunc(c.silent, func(address string, _ bool) bool { return left(address) })
	for to, p := range c.pools {
		if left(to.address) {
			p.close()
			delete(c.pools, to)
		}
	}
	// Each client has an order of its own, which spreads their questions.
	slices.SortFunc(present, func(a, b string) int { return cmp.Compare(maphash.String(c.seed, a), maphash.String(c.seed, b)) })
	c.brokers = slices.Compact(present)
}
