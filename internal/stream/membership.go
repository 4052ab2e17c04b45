package stream

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/heartbeat"
	"github.com/segmentio/kafka-go/protocol/joingroup"
	"github.com/segmentio/kafka-go/protocol/leavegroup"
	"github.com/segmentio/kafka-go/protocol/syncgroup"

	"ctwatch/internal/retry"
	"ctwatch/internal/tick"
)

const (
	// assignorName is ours alone, so that the broker refuses to mix ctwatch
	// into another application's group, where each would miss partitions.
	assignorName = "ctwatch-sticky-1"
	// A heartbeat is also how a member hears of a rebalance.
	longestHeartbeat = 500 * time.Millisecond
	leaveTimeout     = 2 * time.Second
)

// membership is the goroutine of a Group that talks to the coordinator.
type membership struct {
	*Group
	start func(tick.Source)

	joined    bool     // the last rebalance was seen through
	announced []string // the topics that it subscribed to then
	pause     retry.Backoff
	failed    bool // an outage has been logged

	// What the leader based its assignment on; nil on the other members.
	topics []string
	counts map[string]int
}

func rebalancing(err error) bool {
	return errors.Is(err, kafka.RebalanceInProgress) || errors.Is(err, kafka.IllegalGeneration)
}

// run keeps up the membership until ctx ends or the broker refuses it for good.
func (m *membership) run(ctx context.Context) error {
	for lookUp := true; ; {
		err := m.step(ctx, lookUp)
		lookUp = false
		switch {
		case ctx.Err() != nil:
			return nil
		case err == nil:
			m.confirmed()
			m.idle(ctx)
		case rebalancing(err), errors.Is(err, kafka.MemberIDRequired):
			m.joined = false
		case errors.Is(err, kafka.UnknownMemberId):
			m.lose(err)
		case errors.Is(err, ErrUnavailable):
			m.noteOutage(err)
			m.pause.Wait(ctx)
			lookUp = true
		default:
			return m.refused(err)
		}
	}
}

func (m *membership) step(ctx context.Context, lookUp bool) error {
	// A coordinator that is cut off from the cluster would go on answering.
	if lookUp || !m.client.inCluster(m.current().coordinator) {
		coordinator, err := m.client.coordinator(ctx, m.config.ID)
		if err != nil {
			return err
		}
		m.update(func(s *session) { s.coordinator = coordinator })
	}
	if m.joined {
		return m.heartbeat(ctx)
	}
	return m.join(ctx)
}

func (m *membership) confirmed() {
	if m.failed {
		m.client.Log().Info().Str("group", m.config.ID).Msg("the group's coordinator answers again")
	}
	m.failed = false
	m.pause.Reset()
	m.mu.Lock()
	defer m.mu.Unlock()
	close(m.heard)
	m.failure, m.heard = nil, make(chan struct{})
}

// idle waits for the next heartbeat, or for a reason to rebalance.
func (m *membership) idle(ctx context.Context) {
	interval := min(m.config.SessionTimeout/4, longestHeartbeat)
	select {
	case <-ctx.Done():
	case <-m.released:
		m.joined = false
	case <-time.After(interval):
		if counts, err := m.partitionCounts(); err == nil && !maps.Equal(counts, m.counts) || !slices.Equal(m.Topics(), m.announced) {
			m.joined = false
		}
	}
}

// partitionCounts asks no broker, and leaves out the topics that do not exist.
func (m *membership) partitionCounts() (map[string]int, error) {
	topics, err := m.client.cachedTopics(m.topics)
	counts := map[string]int{}
	for name, topic := range topics {
		counts[name] = topic.Partitions
	}
	return counts, err
}

// noteOutage notes a failure that may pass. The work goes on; see Claim.Confirm.
func (m *membership) noteOutage(err error) {
	err = fmt.Errorf("group %q: %w", m.config.ID, err)
	m.setFailure(err)
	// On a new cluster the first few lookups fail while it sets itself up.
	const usualFailures = 7 // about two seconds of them
	if !m.failed && m.pause.Failures() >= usualFailures {
		m.failed = true
		m.client.Log().Warn().Err(err).Msg("the group's coordinator does not answer; still trying")
	}
}

// lose starts again as a new member.
func (m *membership) lose(cause error) {
	m.setFailure(fmt.Errorf("joining group %q again", m.config.ID))
	m.update(func(s *session) { s.member = "" })
	m.joined = false
	claims := m.revoke(nil, ErrLost)
	if len(claims) > 0 {
		m.client.Log().Warn().Str("group", m.config.ID).Int("partitions", len(claims)).Err(cause).
			Msg("the session has expired; giving up the partitions and joining again")
	}
	for _, claim := range claims {
		<-claim.done
	}
}

func (m *membership) refused(err error) error {
	switch {
	case errors.Is(err, kafka.InvalidSessionTimeout):
		return fmt.Errorf("the broker refuses a session timeout of %v; see its group.min.session.timeout.ms and group.max.session.timeout.ms", m.config.SessionTimeout)
	case errors.Is(err, kafka.InconsistentGroupProtocol):
		return fmt.Errorf("group %q is in use by another application; choose another --group", m.config.ID)
	}
	return fmt.Errorf("group %q: %w", m.config.ID, err)
}

func (m *membership) heartbeat(ctx context.Context) error {
	s := m.current()
	// The session must leave time to find another coordinator.
	limited, cancel := context.WithTimeout(ctx, max(m.config.SessionTimeout/3, time.Second))
	defer cancel()
	response, err := ask[*heartbeat.Response](limited, m.client, s.route(), &heartbeat.Request{
		GroupID: m.config.ID, GenerationID: s.generation, MemberID: s.member,
	})
	if errors.Is(err, context.DeadlineExceeded) {
		return brokerError(ctx, s.coordinator, err)
	} else if err != nil {
		return err
	}
	return codeError(response.ErrorCode)
}

// join takes part in one rebalance, while the work goes on.
func (m *membership) join(ctx context.Context) error {
	select {
	case <-m.released: // this join reports it
	default:
	}
	m.announced = m.Topics()
	subscription, err := encodeSubscription(m.announced, m.owned())
	if err != nil {
		return err
	}
	s := m.current()
	joined, err := ask[*joingroup.Response](ctx, m.client, s.route(), &joingroup.Request{
		GroupID: m.config.ID, MemberID: s.member, ProtocolType: "consumer",
		SessionTimeoutMS: int32(m.config.SessionTimeout.Milliseconds()),
		// Members rejoin without waiting for their work, so this need be no longer.
		RebalanceTimeoutMS: int32(max(m.config.SessionTimeout, DefaultSessionTimeout).Milliseconds()),
		Protocols:          []joingroup.RequestProtocol{{Name: assignorName, Metadata: subscription}},
	})
	if err != nil {
		return err
	}
	if err = codeError(joined.ErrorCode); errors.Is(err, kafka.MemberIDRequired) {
		m.update(func(s *session) { s.member = joined.MemberID })
	}
	if err != nil {
		return err
	}
	m.update(func(s *session) { s.member, s.generation = joined.MemberID, joined.GenerationID })
	request := &syncgroup.Request{GroupID: m.config.ID, GenerationID: joined.GenerationID, MemberID: joined.MemberID}
	m.topics, m.counts = nil, nil
	if joined.LeaderID == joined.MemberID {
		request.Assignments, err = m.lead(ctx, joined.Members)
		if err != nil {
			return err
		}
	}
	return m.sync(ctx, request)
}

// lead shares the partitions out among all members.
func (m *membership) lead(ctx context.Context, joined []joingroup.ResponseMember) ([]syncgroup.RequestAssignment, error) {
	members := make([]member, len(joined))
	var topics []string
	var err error
	for i, j := range joined {
		members[i], err = decodeSubscription(j.MemberID, j.Metadata)
		if err != nil {
			return nil, err
		}
		topics = append(topics, members[i].topics...)
	}
	slices.Sort(topics)
	m.topics = slices.Compact(topics)
	if err = m.client.refresh(ctx, m.topics...); err == nil {
		m.counts, err = m.partitionCounts()
	}
	if err != nil {
		return nil, err
	}
	shares := assign(members, m.counts)
	assignments := make([]syncgroup.RequestAssignment, len(members))
	for i, member := range members {
		assignments[i].MemberID = member.id
		assignments[i].Assignment, err = encodeAssignment(shares[i])
		if err != nil {
			return nil, err
		}
	}
	return assignments, nil
}

func (m *membership) sync(ctx context.Context, request *syncgroup.Request) error {
	response, err := ask[*syncgroup.Response](ctx, m.client, m.current().route(), request)
	if err != nil {
		return err
	}
	if err := codeError(response.ErrorCode); err != nil {
		return err
	}
	assigned, err := decodeAssignment(response.Assignments)
	if err != nil {
		return err
	}
	m.joined = true
	m.revoke(assigned, ErrRevoked)
	for _, source := range assigned {
		m.start(source)
	}
	if m.config.Rebalanced != nil {
		m.config.Rebalanced(assigned)
	}
	return nil
}

// leave spares the others the wait for the session to expire.
func (m *membership) leave(ctx context.Context) {
	m.setFailure(fmt.Errorf("no longer in group %q", m.config.ID))
	s := m.current()
	if s.member == "" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, leaveTimeout)
	defer cancel()
	if _, err := ask[*leavegroup.Response](ctx, m.client, s.route(), &leavegroup.Request{GroupID: m.config.ID, MemberID: s.member}); err != nil {
		m.client.Log().Debug().Err(err).Msg("could not leave the group; its session will expire")
	}
}
