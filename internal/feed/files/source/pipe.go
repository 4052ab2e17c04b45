package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"
)

const (
	// Patience is how long the start of a pipe is waited for before it is taken
	// for a live feed, whose ticks must not be held back.
	Patience = 200 * time.Millisecond
	// maxKept bounds the temporary copy of a pipe.
	maxKept = 4 << 30

	pipeBlocks    = 8
	pipeBlockSize = 64 << 10
)

// ErrPaused says that a pipe has nothing more for now. The next read waits.
var ErrPaused = errors.New("the pipe has paused")

// pipe reads on a goroutine of its own, so that a read can be given up.
type pipe struct {
	ctx    context.Context
	full   chan []byte
	err    error // why full was closed
	unread []byte

	kept     Spool
	keeping  bool
	deadline time.Time // after which a read that would wait says so first
	said     bool
}

// newPipe reads from r until ctx ends. Nobody waits for a read that then hangs,
// since nothing can end one.
func newPipe(ctx context.Context, r io.Reader) *pipe {
	// The blocks go round. One is being filled and one read, so only the rest may wait in full.
	p := &pipe{ctx: ctx, full: make(chan []byte, pipeBlocks-2), kept: Spool{Limit: 4 << 20}}
	go func() {
		blocks := new([pipeBlocks][pipeBlockSize]byte)
		for i := 0; p.err == nil; i = (i + 1) % pipeBlocks {
			var n int
			n, p.err = r.Read(blocks[i][:])
			select {
			case p.full <- blocks[i][:n]:
			case <-ctx.Done():
				return
			}
		}
		close(p.full)
	}()
	return p
}

// rewind returns the text from its start.
func (p *pipe) rewind(last bool) io.Reader {
	p.keeping, p.said = !last, false
	if p.deadline.IsZero() {
		p.deadline = time.Now().Add(Patience)
	}
	return io.MultiReader(io.NewSectionReader(&p.kept, 0, p.kept.Size()), p)
}

// Read waits for the first bytes, and adds all others that are at hand.
func (p *pipe) Read(dst []byte) (n int, err error) {
	for n < len(dst) && err == nil && (n == 0 || len(p.unread) > 0 || len(p.full) > 0) {
		if len(p.unread) == 0 {
			err = p.receive()
		}
		copied := copy(dst[n:], p.unread)
		n, p.unread = n+copied, p.unread[copied:]
	}
	if p.keeping && n > 0 {
		if p.kept.Size() > maxKept {
			return 0, fmt.Errorf("the first %d GiB of the pipe leave its spelling open; give --date-order and --decimal", maxKept>>30)
		}
		if _, err := p.kept.Write(dst[:n]); err != nil {
			return 0, err
		}
	}
	return n, err
}

func (p *pipe) receive() error {
	var paused <-chan time.Time
	if p.keeping && !p.said && len(p.full) == 0 {
		paused = time.After(max(time.Until(p.deadline), Patience/20))
	}
	select {
	case block, ok := <-p.full:
		if !ok {
			return p.err
		}
		p.unread, p.said = block, false
		return nil
	case <-paused:
		p.said = true
		return ErrPaused
	case <-p.ctx.Done():
		return p.ctx.Err()
	}
}
