package stream

// A broker that is cut off from its controller goes on answering from what it
// last knew, and may believe that it still leads. So several brokers are asked,
// once a second. One that the others no longer list is ignored, and a
// partition's leader is replaced only by one of the same or a later epoch.

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/segmentio/kafka-go"

	"ctwatch/internal/clock"
	"ctwatch/internal/tick"
)

const (
	refreshInterval = time.Second
	// metadataSources is how many brokers are asked each time.
	metadataSources = 3
	// confirmedFor is how long the word of two brokers holds.
	confirmedFor = 5 * time.Second
	// forgetAfter is how long a topic that nothing reads stays up to date.
	forgetAfter = time.Minute
	// noEpoch stands where a broker is too old to give a leader epoch.
	noEpoch = -1
)

// topicView is what is believed of a topic. Client.mu guards it.
type topicView struct {
	id         TopicID
	partitions []partitionView
	err        error // why it cannot be used

	readers int
	asked   time.Time
}

// leader is who serves a partition.
type leader struct {
	address string // empty if nobody does
	epoch   int32
	topic   TopicID
}

type partitionView struct {
	leader
	// Epochs do start again, in a cluster that is restored from a backup. After
	// all brokers have given a lower one for long enough, it is believed.
	lowerSince time.Time
	abandoned  int32 // the epoch that was given up then
}

var (
	errNoTopic     = codeError(int16(kafka.UnknownTopicOrPartition))
	errUnsettled   = unavailable{errors.New("the brokers do not agree on the topic yet")}
	errUnconfirmed = unavailable{errors.New("only one of Kafka's brokers answers, and it may be cut off from the others")}
)

// view returns a topic's view, under c.mu, and has it kept up to date.
func (c *Client) view(topic string) *topicView {
	v := c.topics[topic]
	if v == nil {
		v = &topicView{err: errUnsettled}
		c.topics[topic] = v
	}
	v.asked = time.Now()
	return v
}

// addReader counts a fetcher of a topic in, or with -1 out.
func (c *Client) addReader(topic string, n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.view(topic).readers += n
	c.fetchers.Add(int64(n))
}

func (c *Client) keepFresh() {
	for clock.Sleep(c.open, refreshInterval) {
		_ = c.refresh(c.open) // those who need the brokers report an outage
	}
}

// refresh brings every view up to date, and adds those of the topics named.
func (c *Client) refresh(ctx context.Context, topics ...string) error {
	_, err := c.refresher.do(ctx, topics...)
	return err
}

type metadataReply = reply[*metadataResponse]

func (c *Client) askMetadata(added []string) (struct{}, error) {
	request := &metadataRequest{Topics: []topicRef{}}
	c.mu.Lock()
	for _, name := range added {
		c.view(name)
	}
	for name, v := range c.topics {
		if v.readers == 0 && time.Since(v.asked) > forgetAfter+c.Patience() {
			delete(c.topics, name)
		} else {
			request.Topics = append(request.Topics, topicRef{Name: name})
		}
	}
	wanted := min(max(len(c.brokers), 1), metadataSources)
	c.mu.Unlock()
	answers, err := askSeveral[*metadataResponse](c.open, c, wanted, request)
	if err == nil {
		c.applyMetadata(answers)
	}
	return struct{}{}, err
}

func (r *metadataResponse) addresses() (all []string) {
	for _, broker := range r.Brokers {
		all = append(all, hostPort(broker.Host, broker.Port))
	}
	return all
}

// address is empty for a broker that is not listed.
func (r *metadataResponse) address(id int32) string {
	for _, broker := range r.Brokers {
		if broker.ID == id {
			return hostPort(broker.Host, broker.Port)
		}
	}
	return ""
}

func hostPort(host string, port int32) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

// description is one broker's word on one topic.
type description struct {
	*topicMetadata
	cluster *metadataResponse
}

func (c *Client) applyMetadata(answers []metadataReply) {
	trusted := slices.DeleteFunc(slices.Clone(answers), func(a metadataReply) bool {
		return slices.ContainsFunc(answers, func(b metadataReply) bool { return !slices.Contains(b.response.addresses(), a.address) })
	})
	if len(trusted) == 0 {
		trusted = answers
	}
	var present []string
	described := map[string][]description{}
	for _, a := range trusted {
		present = append(present, a.response.addresses()...)
		for i, topic := range a.response.Topics {
			described[topic.Name] = append(described[topic.Name], description{&a.response.Topics[i], a.response})
		}
	}
	// A configured address may be another name of a broker that has answered.
	distinct := len(slices.DeleteFunc(slices.Clone(answers), func(a metadataReply) bool { return !slices.Contains(a.response.addresses(), a.address) }))

	c.mu.Lock()
	defer c.mu.Unlock()
	if len(present) > 0 {
		c.setBrokers(present)
	}
	confirmed := distinct > 1 || len(c.brokers) <= 1
	if confirmed {
		c.confirmed = time.Now()
	}
	changed := false
	for name, descriptions := range described {
		if v := c.topics[name]; v != nil {
			id, partitions := v.id, slices.Clone(v.partitions)
			v.update(descriptions, confirmed, c.Patience())
			changed = changed || id != v.id || !slices.Equal(partitions, v.partitions)
		}
	}
	if changed {
		close(c.leadersChanged)
		c.leadersChanged = make(chan struct{})
	}
}

// update merges what the brokers say. One broker's word, unconfirmed, may add
// to what is known but not overturn it.
func (v *topicView) update(descriptions []description, confirmed bool, patience time.Duration) {
	failure := codeError(descriptions[0].ErrorCode)
	descriptions = slices.DeleteFunc(descriptions, func(d description) bool { return d.ErrorCode != 0 })
	if len(descriptions) == 0 {
		if confirmed || v.err != nil {
			v.err = failure
		}
		return
	}
	var id TopicID
	count := 0
	for _, d := range descriptions {
		if TopicID(d.ID).Replaces(id) {
			return
		} else if d.ID != (wireID{}) {
			id = TopicID(d.ID)
		}
		count = max(count, len(d.Partitions))
	}
	switch {
	case id.Replaces(v.id) && !confirmed:
		return
	case id.Replaces(v.id), id == TopicID{} && v.err != nil:
		v.partitions = nil
	case id == TopicID{} && confirmed:
		v.partitions = v.partitions[:min(count, len(v.partitions))]
	}
	v.id, v.err = id, nil
	newest := slices.Repeat([]leader{{epoch: noEpoch, topic: id}}, count)
	for _, d := range descriptions {
		for _, p := range d.Partitions {
			if i := int(p.Partition); i >= 0 && i < count && (p.Epoch.value() > newest[i].epoch || p.Epoch.value() == newest[i].epoch && newest[i].address == "") {
				newest[i].address, newest[i].epoch = d.cluster.address(p.Leader), p.Epoch.value()
			}
		}
	}
	for i, l := range newest {
		if i == len(v.partitions) {
			v.partitions = append(v.partitions, partitionView{leader: l, abandoned: noEpoch})
		}
		v.partitions[i].update(l, confirmed, patience)
	}
}

func (p *partitionView) update(l leader, confirmed bool, patience time.Duration) {
	switch {
	case l.epoch >= p.epoch || l.epoch == noEpoch:
		p.leader, p.lowerSince = l, time.Time{}
	case !confirmed:
		p.lowerSince = time.Time{}
	case p.lowerSince.IsZero():
		p.lowerSince = time.Now()
	case time.Since(p.lowerSince) > patience:
		*p = partitionView{leader: l, abandoned: p.epoch}
	}
}

// cachedLeader returns a partition's leader without asking, and a channel that
// is closed when any leader changes. seen is an epoch that the partition is
// known to have reached, or noEpoch.
func (c *Client) cachedLeader(source tick.Source, seen int32) (leader, <-chan struct{}, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	v := c.view(source.Topic)
	switch {
	case v.err != nil:
		return leader{}, nil, v.err
	case source.Partition >= len(v.partitions):
		return leader{topic: v.id}, nil, errNoTopic
	}
	p := &v.partitions[source.Partition]
	if seen > p.epoch && seen > p.abandoned && p.epoch != noEpoch {
		p.address, p.epoch = "", seen
	}
	if p.address == "" {
		return p.leader, nil, unavailable{fmt.Errorf("no Kafka broker that answers knows of a leader of epoch %d or later", p.epoch)}
	}
	return p.leader, c.leadersChanged, nil
}

// withLeader calls do with a partition's leader, and again after each failure
// that may pass.
func (c *Client) withLeader(ctx context.Context, source tick.Source, seen int32, do func(leader) error) error {
	failed := false
	return c.retry(ctx, func() error {
		l, _, err := c.cachedLeader(source, seen)
		if failed || err != nil {
			if err = c.refresh(ctx); err == nil {
				l, _, err = c.cachedLeader(source, seen)
			}
		}
		failed = true
		if err != nil {
			return err
		}
		return do(l)
	})
}

// unconfirmed fails unless two brokers have lately answered, or there is only one.
func (c *Client) unconfirmed() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.brokers) > 1 && time.Since(c.confirmed) > confirmedFor {
		return errUnconfirmed
	}
	return nil
}
