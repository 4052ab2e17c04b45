package main

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

// progressBar shows how far long work has come.
type progressBar struct {
	stop func()

	mu  sync.Mutex
	bar *progressbar.ProgressBar // nil until the work has turned out to be long
}

// showProgress draws a bar if w is a terminal. A total of 0 is an unknown number of bytes.
func showProgress(w io.Writer, progress func() (done, total int64)) *progressBar {
	p := &progressBar{stop: func() {}}
	if !isTerminal(w) {
		return p
	}
	stopping, stopped := make(chan struct{}), make(chan struct{})
	p.stop = sync.OnceFunc(func() {
		close(stopping)
		<-stopped
	})
	go func() {
		defer close(stopped)
		for wait := 500 * time.Millisecond; ; wait = 125 * time.Millisecond {
			select {
			case <-time.After(wait):
				done, total := progress()
				p.draw(w, done, total)
			case <-stopping:
				p.erasedFor(func() {})
				return
			}
		}
	}()
	return p
}

func (p *progressBar) draw(w io.Writer, done, total int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	label := "reading"
	if total == 0 {
		total, label = -1, fmt.Sprintf("read %d MB", done/1e6) // beside a spinner
	} else {
		done = min(done, total-1) // a full bar would draw no more
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions64(total, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription(label), progressbar.OptionSetWidth(30),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionSetSpinnerChangeInterval(0))
	}
	// A bar that cannot be drawn is no reason to stop.
	_ = p.bar.Set64(done)
	p.bar.Describe(label) // which also draws a bar that has been erased
}

// erasedFor keeps the bar off the screen while do writes to it.
func (p *progressBar) erasedFor(do func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bar != nil {
		_ = p.bar.Clear()
	}
	do()
}

// beside returns a writer for results that may share the bar's terminal.
func (p *progressBar) beside(w io.Writer) io.Writer {
	if !isTerminal(w) {
		return w
	}
	return besideBar{p, w}
}

type besideBar struct {
	bar *progressBar
	w   io.Writer
}

func (b besideBar) Write(line []byte) (n int, err error) {
	b.bar.erasedFor(func() { n, err = b.w.Write(line) })
	return n, err
}
