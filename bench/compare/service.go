package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"ctwatch/internal/testbed"
)

// service is a running "ctwatch run".
type service struct {
	*process
	nats *natsServer // nil if it is embedded
	url  string
}

// startService runs ctwatch as a user would, but for the checkpoint interval,
// and returns once it answers on HTTP.
func (a *attempt) startService(ctx context.Context, t *topic, nats *natsServer, rules ruleSet) (*service, error) {
	path, err := a.writeFile("rules.yaml", rules())
	if err != nil {
		return nil, err
	}
	args := t.args("--group", a.unique(), "--from", "earliest", "--rules", path,
		"--http", "127.0.0.1:0", "--checkpoint-interval", checkpointEvery.String())
	if nats != nil {
		args = append(args, "--nats", nats.url)
	} else {
		args = append(args, "--nats-listen", "127.0.0.1:0", "--data-dir", filepath.Join(a.dir, "data"))
	}
	if a.profile {
		args = append(args, "--pprof")
	}
	s := &service{nats: nats}
	s.process, err = a.start(ctx, testbed.Command(a.program("ctwatch"), append([]string{"run"}, args...)...))
	if err != nil {
		return nil, err
	}
	address, err := s.AwaitLog(ctx, `http://127\.0\.0\.1:\d+`)
	if err != nil {
		return nil, errors.Join(context.Cause(ctx), s.explain(errors.New("it did not start serving HTTP")))
	}
	s.url = address[0]
	return s, nil
}

func (s *service) get(ctx context.Context, path string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url+path, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, s.explain(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, s.explain(fmt.Errorf("%s answers %s", path, response.Status))
	}
	return io.ReadAll(response.Body)
}

// status is the part of /api/v1/status that the benchmark reads. It is cheap
// to serve, where /metrics grows with the number of rules.
type status struct {
	Instance struct {
		Ready           bool
		Partitions      int
		Ticks, Rejected int64
	}
	Stream struct {
		Last    int64
		Problem string
	}
}

func (s *service) status(ctx context.Context) (now status, err error) {
	body, err := s.get(ctx, "/api/v1/status")
	if err == nil {
		err = json.Unmarshal(body, &now)
	}
	if err == nil && now.Instance.Rejected > 0 {
		err = s.explain(fmt.Errorf("it rejected %d records", now.Instance.Rejected))
	}
	return now, err
}

// read is the service's gauge. The CPU time is taken first, since the reply
// counts the ticks at once and then waits for NATS.
func (s *service) read(ctx context.Context) (r reading, err error) {
	if s.nats != nil {
		r.natsCPU, _, err = s.nats.usage()
		if err != nil {
			return r, err
		}
	}
	r.at = time.Now()
	r.cpu, r.resident, err = s.usage()
	if err != nil {
		return r, err
	}
	now, err := s.status(ctx)
	if err == nil && now.Instance.Ticks > 0 && now.Stream.Problem != "" {
		err = s.explain(errors.New(now.Stream.Problem))
	}
	r.ticks, r.alerts = now.Instance.Ticks, now.Stream.Last
	return r, err
}

// profile starts a CPU profile, and returns a function that waits for its file.
func (s *service) profile(ctx context.Context, path string, length time.Duration) (wait func() error) {
	var background errgroup.Group
	background.Go(func() error {
		profile, err := s.get(ctx, fmt.Sprint("/debug/pprof/profile?seconds=", math.Ceil(length.Seconds())))
		if err != nil {
			return err
		}
		return os.WriteFile(path, profile, 0o644)
	})
	return background.Wait
}

// profilePath is the same for every repetition; the last one stays.
func (a *attempt) profilePath() string { return filepath.Join(a.out, a.name+".pprof") }
