package live

import (
	"testing"

	"golang.org/x/sys/unix"
)

// A limit on the size of files fails the process's writes as a full disk does.
func TestEmbeddedNATSOutlastsAFullDisk(t *testing.T) {
	d := newDesk(t, 1)
	i := d.run()
	s := d.store(i.nats())
	d.ticks("A", 1, 2, 3)
	s.holds("rise A")
	var usual unix.Rlimit
	check(t, unix.Prlimit(i.Pid(), unix.RLIMIT_FSIZE, nil, &usual))
	check(t, unix.Prlimit(i.Pid(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 1000, Max: usual.Max}, nil))
	d.ticks("B", 1, 2, 3)
	d.ticks("C", 1, 2, 3)
	i.logged("write error")
	i.notReady("")
	check(t, unix.Prlimit(i.Pid(), unix.RLIMIT_FSIZE, &usual, nil))
	s.holds("rise A", "rise B", "rise C")
	i.ready().incidents("alerts_lost", 0)
	i.logged("make room in ctwatch-data")
}
