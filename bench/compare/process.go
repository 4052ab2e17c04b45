package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/procfs"

	"ctwatch/internal/testbed"
)

// process is a contender or a server that runs in the background.
type process struct {
	*testbed.Process
	name string
}

// start runs a program until it ends by itself, or ctx or the attempt does.
func (a *attempt) start(ctx context.Context, cmd *exec.Cmd) (*process, error) {
	cmd.Dir = a.dir
	started, err := testbed.StartProcess(cmd)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, started.Kill)
	a.processes = append(a.processes, started)
	return &process{started, filepath.Base(cmd.Path)}, nil
}

// wait returns when the process has ended, with an error unless it succeeded.
func (p *process) wait(ctx context.Context) error {
	code, err := p.Wait(ctx)
	if err == nil && code != 0 {
		err = p.explain(fmt.Errorf("exit code %d", code))
	}
	return errors.Join(context.Cause(ctx), err)
}

// explain adds the end of the process's log to an error, once it has had time
// to write it.
func (p *process) explain(err error) error {
	select {
	case <-p.Exited():
		err = fmt.Errorf("it has ended: %w", err)
	case <-time.After(time.Second):
	}
	return fmt.Errorf("%s: %w%s", p.name, err, logTail(p.Stderr()))
}

// logTail is the end of a log, without the frames of stack traces.
func logTail(log string) string {
	var lines []string
	for line := range strings.Lines(log) {
		if !strings.HasPrefix(line, "\t") {
			lines = append(lines, "\n    "+strings.TrimSpace(line))
		}
	}
	return strings.Join(lines[max(0, len(lines)-12):], "")
}

// usage is the CPU time that the process has used so far, in user and system
// mode on all its threads, and its resident bytes.
func (p *process) usage() (cpu time.Duration, resident int, err error) {
	proc, err := procfs.NewProc(p.Pid())
	if err != nil {
		return 0, 0, p.explain(err)
	}
	stat, err := proc.Stat()
	if err != nil {
		return 0, 0, p.explain(err)
	}
	return time.Duration(stat.CPUTime() * float64(time.Second)), stat.ResidentMemory(), nil
}

// peer is a process that answers probes, as package probe describes.
type peer struct {
	*process
	probes  io.Writer
	answers *bufio.Reader
}

func (a *attempt) startProbed(ctx context.Context, program string, args ...string) (*peer, error) {
	cmd := testbed.Command(program, args...)
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	started, err := a.start(ctx, cmd)
	return &peer{started, stdin, bufio.NewReader(stdout)}, err
}

func (p *peer) probe(ctx context.Context) (int64, error) {
	var line string
	_, err := p.probes.Write([]byte{'?'})
	if err == nil {
		line, err = p.answers.ReadString('\n') // the end of ctx kills the peer, which ends this
	}
	if err != nil {
		return 0, errors.Join(context.Cause(ctx), p.explain(err))
	}
	return strconv.ParseInt(strings.TrimSpace(line), 10, 64)
}

// read is a peer's gauge.
func (p *peer) read(ctx context.Context) (r reading, err error) {
	r.ticks, err = p.probe(ctx)
	if err != nil {
		return r, err
	}
	r.at = time.Now()
	r.cpu, r.resident, err = p.usage()
	return r, err
}

// output runs a command to its end and returns its standard output.
func output(ctx context.Context, dir, program string, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.WaitDelay = dir, time.Second
	cmd.Env = append(testbed.Command(program).Env, "CGO_ENABLED=0") // as releases are built
	out, err := cmd.Output()
	if exit := (*exec.ExitError)(nil); errors.As(err, &exit) {
		// Maven and Go's tests complain on standard output.
		tail := logTail(string(out) + string(exit.Stderr))
		err = fmt.Errorf("%s %s: %w%s", filepath.Base(program), args[0], errors.Join(context.Cause(ctx), err), tail)
	}
	return out, err
}

const pollEvery = 50 * time.Millisecond

// poll calls check until it is done or fails.
func poll(ctx context.Context, check func() (done bool, err error)) error {
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	for {
		if done, err := check(); done || err != nil {
			return err
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
