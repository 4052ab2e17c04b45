package testbed

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"
)

// Build compiles ctwatch into dir and returns its path. The working directory
// must be inside the repository.
func Build(ctx context.Context, dir string) (string, error) {
	path := filepath.Join(dir, "ctwatch")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	build := exec.CommandContext(ctx, "go", "build", "-ldflags=-s -w", "-o", path, "ctwatch/cmd/ctwatch")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building ctwatch: %w\n%s", err, output)
	}
	return path, nil
}

// Command prepares a run of the binary that the caller's CTWATCH_* variables
// have no say in.
func Command(binary string, args ...string) *exec.Cmd {
	cmd := exec.Command(binary, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "CTWATCH_") })
	return cmd
}

// Process is a running program whose output is kept.
type Process struct {
	cmd            *exec.Cmd
	stdout, stderr transcript
	exited         chan struct{}
}

// StartProcess starts cmd and keeps whichever output it does not redirect. On
// Linux the program dies with its parent, even if that is killed.
func StartProcess(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, exited: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.stdout
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &p.stderr
	}
	cmd.WaitDelay = 5 * time.Second
	dieWithParent(cmd)
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = cmd.Wait() // Wait reports the exit code
		close(p.exited)
	}()
	return p, nil
}

// Pid is the process id.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Stdout is what the program has printed so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// Stderr is what the program has logged so far.
func (p *Process) Stderr() string { return p.stderr.String() }

// Exited is closed once the program has ended and all its output is in.
func (p *Process) Exited() <-chan struct{} { return p.exited }

// Signal sends a signal.
func (p *Process) Signal(signal os.Signal) error { return p.cmd.Process.Signal(signal) }

// Kill ends the program at once, if it still runs, and waits for that.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // fails only if it has ended
	<-p.exited
}

// Wait returns the exit code, which is -1 after a fatal signal. A program that
// outlasts Patience or ctx is killed.
func (p *Process) Wait(ctx context.Context) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	select {
	case <-p.exited:
		return p.cmd.ProcessState.ExitCode(), nil
	case <-ctx.Done():
		p.Kill()
		return -1, fmt.Errorf("%s did not end; its log:\n%s", filepath.Base(p.cmd.Path), p.Stderr())
	}
}

// Stop interrupts the program and waits for it.
func (p *Process) Stop(ctx context.Context) (int, error) {
	if p.Signal(os.Interrupt) != nil {
		p.Kill() // it has ended, or this is Windows
	}
	return p.Wait(ctx)
}

// AwaitLog waits until the log matches a regular expression, and returns the
// match and its groups.
func (p *Process) AwaitLog(ctx context.Context, pattern string) (match []string, err error) {
	expression := regexp.MustCompile(pattern)
	ctx, cancel := p.whileRunning(ctx)
	defer cancel()
	check := func() error {
		if match = expression.FindStringSubmatch(p.Stderr()); match == nil {
			return fmt.Errorf("no %q in the log:\n%s", pattern, p.Stderr())
		}
		return nil
	}
	if Until(ctx, check) != nil {
		err = check() // it may have said so with its last breath
	}
	return match, err
}

// whileRunning returns a context that also ends when the program does.
func (p *Process) whileRunning(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		select {
		case <-p.exited:
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}

// transcript is output that can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}
