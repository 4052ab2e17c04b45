package checkpoint

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"ctwatch/internal/alert"
	"ctwatch/internal/natsd"
	"ctwatch/internal/sink"
	"ctwatch/internal/tick"
)

var source = tick.Source{Topic: "us.ticks", Partition: 2}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newStore(t *testing.T) *Store {
	t.Parallel()
	server, err := natsd.Start(t.Context(), natsd.Config{Dir: t.TempDir()})
	check(t, err)
	t.Cleanup(server.Close)
	conn, err := sink.Connect(sink.Config{URL: server.URL()})
	check(t, err)
	t.Cleanup(conn.Close)
	return NewStore(conn, "ALERTS", 1)
}

func claim(t *testing.T, s *Store) *Claim {
	t.Helper()
	c, err := s.Claim(t.Context(), source, "desk", false)
	check(t, err)
	return c
}

// save saves a state that is its own offset.
func save(t *testing.T, c *Claim, offsets ...byte) {
	t.Helper()
	for _, next := range offsets {
		check(t, c.Save(t.Context(), Progress{Next: int64(next)}, []byte{next}))
	}
}

// states returns what a new claim can load, newest first, with 0 for damage.
func states(t *testing.T, s *Store) (c *Claim, got []byte) {
	t.Helper()
	c = claim(t, s)
	for _, found := range c.Found {
		err := c.Load(t.Context(), found, func(state []byte) error { got = append(got, state...); return nil })
		if errors.Is(err, ErrDamaged) {
			got, err = append(got, 0), nil
		}
		check(t, err)
	}
	return c, got
}

func expect(t *testing.T, s *Store, want ...byte) *Claim {
	t.Helper()
	c, got := states(t, s)
	if !bytes.Equal(got, want) {
		t.Fatalf("loaded %v, want %v", got, want)
	}
	return c
}

func overwrite(t *testing.T, s *Store, subject string, data []byte) {
	t.Helper()
	_, err := s.conn.Store(t.Context(), &nats.Msg{Subject: subject, Data: data})
	check(t, err)
}

func TestStateLargerThanAMessage(t *testing.T) {
	s, state := newStore(t), make([]byte, 3<<20+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(state)
	check(t, claim(t, s).Save(t.Context(), Progress{}, state))
	if _, got := states(t, s); !bytes.Equal(got, state) {
		t.Error("the state changed")
	}
}

func TestKeepsTwoAndSweepsOrphans(t *testing.T) {
	s := newStore(t)
	c := claim(t, s)
	save(t, c, 1)
	overwrite(t, s, c.chunk("ORPHAN", 0), []byte{9})
	save(t, c, 2, 3, 4)
	expect(t, s, 4, 3)
	stream, err := s.conn.JetStream.Stream(t.Context(), s.stream)
	check(t, err)
	if held := stream.CachedInfo().State.Msgs; held != 4 {
		t.Errorf("%d messages, want two heads and two chunks", held)
	}
}

func TestFullStoreKeepsTheNewestAndNoPartOfAFailedSave(t *testing.T) {
	s, state := newStore(t), make([]byte, 2*maxChunk)
	c := claim(t, s)
	stream, err := s.conn.JetStream.Stream(t.Context(), s.stream)
	check(t, err)
	config := stream.CachedInfo().Config
	config.MaxBytes = 5*maxChunk + maxChunk/2
	_, err = s.conn.JetStream.UpdateStream(t.Context(), config)
	check(t, err)
	for range 4 { // there is room for two
		check(t, c.Save(t.Context(), Progress{}, state))
	}
	save(t, c, 7)
	if err := c.Save(t.Context(), Progress{}, make([]byte, 6*maxChunk)); !sink.Full(err) {
		t.Errorf("Save: %v", err)
	}
	if chunks, err := c.listChunks(t.Context()); len(chunks) != 1 {
		t.Errorf("chunks of %v, %v", chunks, err)
	}
	expect(t, s, 7)
}

func TestCheckpointsOfOtherSetupsAreKeptAsideForAWhile(t *testing.T) {
	s := newStore(t)
	own := func(setups ...string) (c *Claim) {
		c = claim(t, s)
		for _, rules := range setups {
			check(t, c.Save(t.Context(), Progress{Setup: Setup{Rules: rules}}, []byte(rules)))
		}
		return c
	}
	aside := func(want string) {
		t.Helper()
		c, got := claim(t, s), ""
		for _, rules := range "abcdef" {
			if kept, ok := c.Aside(Setup{Rules: string(rules)}); ok {
				check(t, c.Load(t.Context(), kept, func(state []byte) error { got += string(state); return nil }))
			}
		}
		if got != want {
			t.Errorf("%q aside, want %q", got, want)
		}
	}
	own("f", "a") // a reload
	aside("")
	own("b", "b", "b")
	aside("a")
	own("a", "a", "a")
	aside("b")
	own("c")
	own("d")
	aside("ac")
	c := own()
	c.head.Aside[0].KeepUntil = time.Now().Add(-time.Second)
	check(t, c.Save(t.Context(), Progress{Setup: Setup{Rules: "d"}}, []byte("d")))
	aside("a")
}

func TestOldOwnerCannotSave(t *testing.T) {
	s := newStore(t)
	old := claim(t, s)
	save(t, old, 1)
	save(t, claim(t, s), 2)
	if err := old.Save(t.Context(), Progress{}, []byte{9}); !errors.Is(err, ErrLost) {
		t.Errorf("Save: %v", err)
	}
	// Frozen between its check and its write.
	if err := old.swap(t.Context(), old.head); !sink.Refused(err) {
		t.Errorf("swap: %v", err)
	}
	expect(t, s, 2, 1)
}

func TestSaveAfterALostReply(t *testing.T) {
	s := newStore(t)
	c := claim(t, s)
	save(t, c, 1)
	unaware := *c
	save(t, c, 2)
	save(t, &unaware, 3)
	expect(t, s, 3, 2)
}

func TestDamagedStateIsNotKept(t *testing.T) {
	s := newStore(t)
	c := claim(t, s)
	save(t, c, 1, 2)
	overwrite(t, s, c.chunk(c.head.Checkpoints[0].Name, 0), []byte{7})
	c = expect(t, s, 0, 1)
	save(t, c, 3)
	check(t, s.conn.Purge(t.Context(), s.stream, c.chunk(c.head.Checkpoints[0].Name, 0), 0))
	expect(t, s, 0, 1)
}

func TestDamagedHead(t *testing.T) {
	s := newStore(t)
	save(t, claim(t, s), 1, 2)
	overwrite(t, s, s.subject(source)+".head", []byte("CTWH\xff\xffjunk"))
	if c := expect(t, s, 2, 1); !errors.Is(c.Damage, ErrDamaged) {
		t.Errorf("damage: %v", c.Damage)
	}
}

func TestNewerHeadIsLeftAlone(t *testing.T) {
	s := newStore(t)
	save(t, claim(t, s), 1)
	subject, newer := s.subject(source)+".head", seal(version+1, []byte("anything"))
	overwrite(t, s, subject, newer)
	if _, err := s.Claim(t.Context(), source, "desk", true); !errors.Is(err, ErrNewer) {
		t.Errorf("Claim: %v", err)
	}
	if m, err := s.conn.Last(t.Context(), s.stream, subject); err != nil || !bytes.Equal(m.Data, newer) {
		t.Errorf("the head is now %v, %v", m, err)
	}
}

func TestSaveMendsALostStore(t *testing.T) {
	s := newStore(t)
	c := claim(t, s)
	save(t, c, 1)
	check(t, s.conn.JetStream.DeleteStream(t.Context(), s.stream))
	if err := c.Verify(t.Context()); !errors.Is(err, ErrMissing) {
		t.Errorf("Verify: %v", err)
	}
	save(t, c, 2)
	expect(t, s, 2)
}

var version1 = Head{Topic: "us.ticks", Partition: 2, Group: "desk", Owner: "OWNER", Checkpoints: []Checkpoint{{
	Progress: Progress{
		TopicID: "AAECAwQFBgcICQoLDA0ODw", Epoch: 1<<63 + 1, Next: 91823, Published: alert.Place{Offset: 91822, Index: 1, Rule: "v"},
		Final: true, Keyless: []string{"BRK.B"}, Partitions: 4,
	},
	Saved: time.Date(2024, 3, 1, 14, 30, 0, 0, time.UTC), Name: "NAME", Size: 1000, Sum: 12345, Sequence: 77,
}}}

func TestHeadVersion1(t *testing.T) {
	data, err := os.ReadFile("testdata/head-v1.bin")
	check(t, err)
	if got, err := decodeHead(data); err != nil || !reflect.DeepEqual(got, version1) {
		t.Errorf("got %+v, %v", got, err)
	}
	for i := range 8 * len(data) {
		flipped := bytes.Clone(data)
		flipped[i/8] ^= 1 << (i % 8)
		for _, damaged := range [][]byte{flipped, data[:i/8]} {
			if _, err := decodeHead(damaged); !errors.Is(err, ErrDamaged) {
				t.Fatalf("damage at bit %d: %v", i, err)
			}
		}
	}
}

func FuzzHead(f *testing.F) {
	data, err := version1.encode()
	check(f, err)
	f.Add(data[len(magic)+2 : len(data)-4])
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, data := range [][]byte{body, seal(version, body)} {
			head, err := decodeHead(data)
			if err != nil && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNewer) {
				t.Fatal(err)
			}
			for _, c := range head.Checkpoints {
				if c.Size < 0 || c.Next < 0 || sink.Escape(c.Name) != c.Name {
					t.Fatalf("accepted %+v", c)
				}
			}
		}
	})
}
