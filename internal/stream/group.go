package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"ctwatch/internal/tick"
)

// DefaultSessionTimeout is GroupConfig.SessionTimeout when that is zero.
const DefaultSessionTimeout = 10 * time.Second

// Why a claim's context ends, by context.Cause, while Run goes on.
var (
	// ErrRevoked is an orderly move: the next owner starts only when the work
	// has returned, so there is time to save state and commit.
	ErrRevoked = errors.New("the partition moves to another member")
	// ErrLost means that another member may own the partition already.
	ErrLost = errors.New("the group has dropped this member")
)

// GroupConfig describes a member of a consumer group.
type GroupConfig struct {
	ID     string
	Topics []string // names or patterns; a topic that does not exist is waited for
	// SessionTimeout is how long a silent member keeps its partitions.
	SessionTimeout time.Duration
	// Rebalanced, if set, is told what is assigned after each rebalance.
	Rebalanced func(assigned []tick.Source)
}

// Group is one member of a consumer group. Rebalances are cooperative: work on
// a partition that stays where it is does not notice them.
type Group struct {
	client *Client
	config GroupConfig

	workers  sync.WaitGroup
	commits  coalescer[commit, map[tick.Source]int16]
	released chan struct{} // signals that a revoked claim's work has returned

	mu         sync.Mutex
	session    session
	claims     map[tick.Source]*Claim
	subscribed []string // replaced, never changed
	failure    error
	heard      chan struct{} // closed and replaced when the coordinator confirms the member
}

// session is a member's standing with the coordinator.
type session struct {
	coordinator string
	member      string
	generation  int32
}

func (s session) route() route { return route{s.coordinator, forMembership} }

// Claim is the ownership of one partition.
type Claim struct {
	Source tick.Source

	group   *Group
	member  string // the membership under which it was granted
	cancel  context.CancelCauseFunc
	revoked bool
	done    chan struct{}
}

// NewGroup returns a member that has yet to join.
func (c *Client) NewGroup(config GroupConfig) *Group {
	config.SessionTimeout = cmp.Or(config.SessionTimeout, DefaultSessionTimeout)
	g := &Group{
		client: c, config: config, subscribed: slices.DeleteFunc(slices.Clone(config.Topics), IsTopicPattern),
		released: make(chan struct{}, 1), claims: map[tick.Source]*Claim{},
		failure: fmt.Errorf("joining group %q", config.ID), heard: make(chan struct{}),
	}
	g.commits.call = g.sendCommits
	return g
}

// Run is a member until ctx ends, then waits for all work, leaves and returns
// nil. It calls work in a goroutine for each partition that it is given; work
// must return once its context ends. Any error from work, other than that
// context's own, ends Run and is returned. Outages are waited out.
func (g *Group) Run(ctx context.Context, work func(context.Context, *Claim) error) error {
	running, stop := context.WithCancel(ctx)
	defer stop()
	var failure error
	var once sync.Once
	fail := func(err error) {
		once.Do(func() { failure = err })
		stop()
	}
	// Heartbeats go on while the work winds down.
	alive, leave := context.WithCancel(context.WithoutCancel(ctx))
	m := &membership{Group: g, start: func(source tick.Source) { g.start(running, source, work, fail) }}
	var member sync.WaitGroup
	member.Go(func() {
		if err := m.run(alive); err != nil {
			fail(err)
		}
	})
	member.Go(func() { g.followPatterns(running) })
	<-running.Done()
	g.setFailure(fmt.Errorf("leaving group %q", g.config.ID)) // takes the lock, so no start is under way
	g.workers.Wait()
	leave()
	member.Wait()
	m.leave(context.WithoutCancel(ctx))
	return failure
}

// Err is nil while the member is in good standing, and otherwise says why not.
func (g *Group) Err() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.failure
}

func (g *Group) setFailure(err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.failure = err
}

func (g *Group) current() session {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.session
}

func (g *Group) update(change func(*session)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change(&g.session)
}

// start begins work on a partition, unless some is under way.
func (g *Group) start(running context.Context, source tick.Source, work func(context.Context, *Claim) error, fail func(error)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if running.Err() != nil || g.claims[source] != nil {
		return
	}
	ctx, cancel := context.WithCancelCause(running)
	claim := &Claim{Source: source, group: g, member: g.session.member, cancel: cancel, done: make(chan struct{})}
	g.claims[source] = claim
	g.workers.Go(func() {
		err := work(ctx, claim)
		if err != nil && (ctx.Err() == nil || !errors.Is(err, ctx.Err()) && !errors.Is(err, context.Cause(ctx))) {
			fail(err)
		}
		<-ctx.Done()
		g.release(claim)
	})
}

// release forgets a claim. The last of several that move asks for the rebalance
// that hands them all over.
func (g *Group) release(claim *Claim) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.claims, claim.Source)
	close(claim.done)
	for _, other := range g.claims {
		if other.revoked {
			return
		}
	}
	if claim.revoked {
		signal(g.released)
	}
}

// owned lists the partitions whose work has not returned.
func (g *Group) owned() []tick.Source {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.SortedFunc(maps.Keys(g.claims), compareSources)
}

// revoke ends every claim but those on the sorted partitions to keep, and
// returns them.
func (g *Group) revoke(keep []tick.Source, cause error) (ended []*Claim) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for source, claim := range g.claims {
		if _, kept := slices.BinarySearchFunc(keep, source, compareSources); !kept {
			claim.revoked = true
			claim.cancel(cause)
			ended = append(ended, claim)
		}
	}
	return ended
}

// Confirm waits until the coordinator has answered the member once more, and
// reports whether the claim still stands then.
//
// Work goes on while the coordinator is silent, however long, since that is far
// more often its own failure than the member's. Work that finds another owner at
// its partition asks here which of the two the group means.
func (c *Claim) Confirm(ctx context.Context) bool {
	for range 2 { // the first answer may be to a question from before
		c.group.mu.Lock()
		heard := c.group.heard
		c.group.mu.Unlock()
		select {
		case <-heard:
		case <-ctx.Done():
			return false
		}
	}
	c.group.mu.Lock()
	defer c.group.mu.Unlock()
	return !c.revoked
}
