// Package live runs the engine between Kafka and NATS, and delivers each alert
// exactly once.
//
// Every assigned partition has a reader, which matches, an outbox, which
// publishes, and a saver, which writes checkpoints. Three facts make the
// guarantee. The engine is deterministic, so reading again from a checkpoint
// raises the same alerts. A checkpoint passes through the outbox, so it is
// written only after the alerts before it are stored. And the publisher is
// fenced, so it stores none that the stream has had.
package live

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"

	"ctwatch/internal/checkpoint"
	"ctwatch/internal/engine"
	"ctwatch/internal/intake"
	"ctwatch/internal/metrics"
	"ctwatch/internal/sink"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

// DefaultCheckpointInterval is also how often Kafka's own consumers commit.
const DefaultCheckpointInterval = 5 * time.Second

// DefaultWarmUp fills a pattern of 24 hourly bars.
const DefaultWarmUp = 24 * time.Hour

// Config describes one instance.
type Config struct {
	Kafka *stream.Client
	Group stream.GroupConfig
	// Earliest starts a partition that the group has never read at its first
	// record. Otherwise it starts where it ended when Run was called.
	Earliest bool
	// WaitForTopics waits for a topic that does not exist, rather than failing.
	WaitForTopics bool
	Intake        intake.Options

	Program *engine.Program
	Limits  engine.Limits
	// Settings is a digest of what, beside the rules, decides the alerts.
	Settings string
	// WarmUp is how far back in the topic a rule may read to fill its windows.
	WarmUp time.Duration

	NATS        *sink.Conn
	Names       sink.Names
	Storage     sink.Storage
	DeadLetters sink.Names // zero for none
	// TakeOver goes on from another group's checkpoints, rather than failing.
	TakeOver           bool
	CheckpointInterval time.Duration

	Version string
	Log     zerolog.Logger
}

// Service is one instance of a group.
type Service struct {
	config  Config
	log     zerolog.Logger
	metrics *metrics.Metrics
	group   *stream.Group
	intake  *intake.Intake
	alerts  *sink.Stream
	dead    *sink.DeadLetters // nil for none
	store   *checkpoint.Store
	symbols *symbolPartitions
	rules   currentRules
	origins map[tick.Source]origin // read only, once the group is joined

	screenedLimit *rate.Limiter

	warmUps    *semaphore.Weighted       // leaves cores to the running rules
	unwritable atomic.Pointer[error]     // why the last probe of NATS failed
	differing  atomic.Pointer[Differing] // as of the last survey

	ticks    atomic.Uint64
	lastTick atomic.Int64
	changed  chan struct{} // asks for a survey

	headReads singleflight.Group

	mu         sync.Mutex
	starting   error         // why the group is not joined yet
	share      []tick.Source // what the last rebalance assigned
	partitions map[tick.Source]*partition
	claimed    map[tick.Source]bool // at any time, by this process
	counts     map[string]int       // each topic's partitions, as last seen
}

// origin is where a partition ended when the process started.
type origin struct {
	topic  stream.TopicID
	offset int64
}

// New returns a service that has yet to run.
func New(c Config) *Service {
	s := &Service{
		config: c, log: c.Log, screenedLimit: newScreenedLimit(),
		alerts:     c.NATS.Stream(c.Names, c.Storage),
		store:      checkpoint.NewStore(c.NATS, c.Names.Stream, c.Storage.Replicas),
		origins:    map[tick.Source]origin{},
		changed:    make(chan struct{}, 1),
		starting:   errors.New("starting"),
		partitions: map[tick.Source]*partition{},
		claimed:    map[tick.Source]bool{},
		counts:     map[string]int{},
	}
	s.warmUps = semaphore.NewWeighted(maxWarmUps())
	s.differing.Store(&Differing{})
	s.rules.adopt(c.Program)
	s.metrics = metrics.New(c.Version, slices.DeleteFunc(slices.Clone(c.Group.Topics), stream.IsTopicPattern), s.gauges)
	s.symbols = newSymbolPartitions(s.log, s.metrics)
	if c.DeadLetters != (sink.Names{}) {
		s.dead = c.NATS.DeadLetters(c.DeadLetters, c.Storage)
	}
	c.Intake.OnReject = s.rejected
	s.intake = intake.New(c.Intake)
	c.Group.Rebalanced = s.rebalanced
	s.group = c.Kafka.NewGroup(c.Group)
	return s
}

// Metrics returns the service's Prometheus registry.
func (s *Service) Metrics() *prometheus.Registry { return s.metrics.Registry }

// Run works until ctx ends, then saves every partition, leaves the group and
// returns nil. It waits out outages, and fails only where waiting cannot help.
func (s *Service) Run(ctx context.Context) error {
	s.logRules("rules loaded", s.rules.program.Load().Program)
	err := s.findTopics(ctx)
	if err == nil {
		// An instance that cannot publish should not take partitions from one that can.
		err = s.setUpStreams(ctx)
	}
	if err == nil {
		err = s.checkSizes(s.rules.program.Load().Program)
	}
	if ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	s.probe(ctx)
	s.setStarting(nil)

	ctx, stop := context.WithCancel(ctx)
	var surveyor sync.WaitGroup
	defer surveyor.Wait()
	defer stop()
	surveyor.Go(func() { s.survey(ctx) })
	surveyor.Go(func() { s.watchNATS(ctx, stop) })
	err = s.group.Run(ctx, s.work)
	select {
	case <-s.config.NATS.Ended():
		return s.config.NATS.Err()
	default:
		return err
	}
}

// findTopics checks the topics and notes where they end. Asking only once the
// partitions are assigned would miss whatever is written in between.
func (s *Service) findTopics(ctx context.Context) error {
	err := s.group.Subscribe(ctx)
	if _, unknown := errors.AsType[*stream.UnknownTopicError](err); unknown && s.config.WaitForTopics {
		s.log.Warn().Err(err).Msg("waiting for the topic to be created")
	} else if err != nil {
		return err
	}
	for _, name := range s.group.Topics() {
		topic, err := s.config.Kafka.Topic(ctx, name)
		if _, unknown := errors.AsType[*stream.UnknownTopicError](err); unknown && s.config.WaitForTopics {
			s.log.Warn().Err(err).Msg("waiting for the topic to be created")
			continue
		} else if err != nil {
			return err
		}
		s.countPartitions(topic)
		for i := 0; i < topic.Partitions && !s.config.Earliest; i++ {
			source := tick.Source{Topic: name, Partition: i}
			held, err := s.config.Kafka.Offsets(ctx, source)
			if err != nil {
				return err
			}
			s.origins[source] = origin{topic.ID, held.End}
		}
	}
	return nil
}

func (s *Service) setUpStreams(ctx context.Context) error {
	for wait := newRetrier(s.log); ; {
		if err := s.config.NATS.CanFence(); err != nil {
			return err
		}
		config, err := s.alerts.Setup(ctx)
		if err == nil {
			err = s.store.Setup(ctx)
		}
		if err == nil && s.dead != nil {
			err = s.dead.Setup(ctx)
		}
		if err == nil {
			retention := "unlimited"
			if config.MaxAge > 0 {
				retention = config.MaxAge.String()
			}
			s.log.Info().Str("nats", s.config.NATS.Address()).Str("stream", config.Name).Str("subjects", s.config.Names.Prefix+".>").
				Str("retention", retention).Int64("max_bytes", config.MaxBytes).Int("replicas", config.Replicas).Msg("storing alerts")
			return nil
		}
		s.setStarting(err)
		if !sink.Transient(err) || !wait.after(ctx, err) {
			return err
		}
	}
}

func (s *Service) setStarting(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.starting = err
}

func (s *Service) countPartitions(topic stream.Topic) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, known := s.counts[topic.Name]; !known {
		s.metrics.AddTopic(topic.Name)
	}
	s.counts[topic.Name] = topic.Partitions
}

func (s *Service) rebalanced(assigned []tick.Source) {
	s.mu.Lock()
	s.share = assigned
	s.mu.Unlock()
	s.metrics.Rebalances.Inc()
	s.log.Info().Str("group", s.config.Group.ID).Str("partitions", fmt.Sprint(assigned)).Msg("partitions assigned")
	s.askForSurvey()
}

// rejected is called on the goroutine of the partition's reader.
func (s *Service) rejected(_ context.Context, r intake.Rejection) error {
	s.metrics.Rejects.WithLabelValues(r.Source.Topic, string(r.Reject.Cause)).Inc()
	if s.dead != nil {
		s.mu.Lock()
		p := s.partitions[*r.Source]
		s.mu.Unlock()
		p.outgoing.addLetter(s.dead.Letter(*r.Source, r.Record.Offset, r.Record.Key, r.Record.Value, r.Reject))
	}
	return nil
}
