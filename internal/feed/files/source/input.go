// Package source turns whatever a path names into UTF-8 text: it unpacks
// compression and archives, decodes UTF-16 and code pages, lists folders, spells
// Parquet and workbooks as tables, and lets even a pipe be read a second time.
package source

import (
	"archive/zip"
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/text/encoding"
)

// MaxInputs is the most files that are read at once, those in archives included.
const MaxInputs = 10_000

// Options says how inputs are opened.
type Options struct {
	Stdin    io.Reader         // what the path "-" names
	Encoding encoding.Encoding // of text without a byte-order mark; nil leaves it as it is
	// Columns picks the columns to unpack from a columnar file.
	Columns func(titles []string) []bool
}

// Input is one text: a file, a pipe, a member of an archive or a sheet.
type Input struct {
	Name   string
	Member bool   // one of several in an archive, folder or workbook, which may hold notes as well
	Folder string // the folder or workbook in which it was found
	// Layers names what has been unwrapped, outermost first. It is known once
	// the input has been opened.
	Layers []string
	// Records says that the text was made from records: line 1 is a header, and
	// line 2 is the first record.
	Records bool

	options *Options
	sheet   string                        // its name, in a workbook that has several
	spelled iter.Seq2[[]byte, error]      // the text, where it is made here
	raw     func() (io.ReadCloser, error) // the bytes, from their start
	pipe    *pipe                         // the text, for bytes that come only once
	budget  budget
	size    int64 // of the bytes; 0 if not known
	read    atomic.Int64
}

// Set is the inputs that some paths name.
type Set struct {
	Inputs  []*Input
	Paths   []string // of the files, those in folders included
	named   map[string]bool
	options Options
	closers []io.Closer
}

// List finds the inputs. A pipe is read until ctx ends.
func List(ctx context.Context, paths []string, o Options) (*Set, error) {
	s := &Set{options: o, named: map[string]bool{}}
	for _, name := range paths {
		if err := s.addPath(ctx, name); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	return s, nil
}

// Close releases the open and the temporary files.
func (s *Set) Close() (err error) {
	for _, c := range slices.Backward(s.closers) {
		err = errors.Join(err, c.Close())
	}
	s.closers = nil
	return err
}

// Progress returns the bytes read and those in all, or 0 if that is not known.
// It may be called while the inputs are read.
func (s *Set) Progress() (done, total int64) {
	for _, in := range s.Inputs {
		done, total = done+in.read.Load(), total+in.size
	}
	if slices.ContainsFunc(s.Inputs, (*Input).IsPipe) {
		return done, 0
	}
	return min(done, total), total
}

func (s *Set) addPath(ctx context.Context, name string) error {
	if name == "-" {
		return named("stdin", s.addPipe(ctx, "stdin", s.options.Stdin))
	}
	info, err := os.Stat(name)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return s.addFolder(ctx, filepath.Clean(name))
	case s.named[filepath.Clean(name)]:
		return fmt.Errorf("%s is named twice, once by its folder", name)
	}
	s.Paths, s.named[filepath.Clean(name)] = append(s.Paths, name), true
	f, err := os.Open(name)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		s.closers = append(s.closers, f)
		return named(name, s.addPipe(ctx, name, f))
	}
	var magic [4]byte
	if _, err := f.ReadAt(magic[:], 0); err == nil && (isZip(magic[:]) || isParquet(magic[:])) {
		s.closers = append(s.closers, f)
		return named(name, s.addIndexed(s.newInput(name, info.Size()), f, magic[:]))
	}
	in := s.newInput(name, info.Size())
	in.raw = func() (io.ReadCloser, error) { return os.Open(name) }
	return errors.Join(f.Close(), named(name, s.addStream(in)))
}

func named(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, err)
}

func damaged(what string, err error) error {
	return fmt.Errorf("the %s is damaged or cut short: %s", what, err.Error()) // an io.EOF within it is no end of text
}

func (s *Set) newInput(name string, size int64) *Input {
	return &Input{Name: name, options: &s.options, size: size, budget: wholeBudget}
}

func (s *Set) add(in *Input) error {
	if len(s.Inputs) == MaxInputs {
		return fmt.Errorf("at most %d files can be read at once", MaxInputs)
	}
	s.Inputs = append(s.Inputs, in)
	return nil
}

// addStream adds an input that is read from start to end, unless it turns out
// to be a compressed Parquet file.
func (s *Set) addStream(in *Input) error {
	raw, err := in.raw()
	if err != nil {
		return err
	}
	defer raw.Close()
	r, err := in.decompress(raw)
	if err != nil {
		return err
	}
	switch magic := peek(r); {
	case isParquet(magic):
		return s.addSpooled(in, r)
	case isZip(magic):
		return errors.New("a zip archive within a compressed file is not read; unpack the outer one first")
	}
	in.read.Store(0)
	return s.add(in)
}

func (s *Set) addPipe(ctx context.Context, name string, from io.Reader) error {
	in := s.newInput(name, 0)
	// Through a pipe of our own, a read that hangs can be given up.
	r, err := in.decompress(newPipe(ctx, from))
	if err != nil {
		return err
	}
	if magic := peek(r); isParquet(magic) || isZip(magic) && in.Layers == nil {
		return s.addSpooled(in, r)
	}
	text, err := in.decode(r)
	if err != nil {
		return err
	}
	in.pipe = newPipe(ctx, text)
	s.closers = append(s.closers, &in.pipe.kept)
	return s.add(in)
}

// addSpooled copies a format that is read from its end to where it can be.
func (s *Set) addSpooled(in *Input, r *bufio.Reader) error {
	magic, spool := bytes.Clone(peek(r)), &Spool{}
	s.closers = append(s.closers, spool)
	if _, err := io.Copy(spool, r); err != nil {
		return err
	}
	in.size = spool.Size()
	in.read.Store(0)
	return s.addIndexed(in, spool, magic)
}

func (s *Set) addIndexed(in *Input, r io.ReaderAt, magic []byte) error {
	if isZip(magic) {
		return s.addArchive(in, r)
	}
	in.Records, in.spelled, in.Layers = true, parquetText(in, r), []string{"Parquet"}
	return s.add(in)
}

func (s *Set) addArchive(whole *Input, r io.ReaderAt) error {
	archive, err := zip.NewReader(r, whole.size)
	if err != nil {
		return damaged("zip archive", err)
	}
	var members []*zip.File
	var unpacked float64
	isWorkbook := false
	for _, f := range archive.File {
		switch name := f.Name; {
		case name == "xl/workbook.bin" || name == "content.xml":
			return errWorkbook
		case f.Flags&1 != 0:
			return errors.New("the zip archive is encrypted; unpack it first")
		case !f.FileInfo().IsDir() && !strings.HasPrefix(name, "__MACOSX/") && !strings.HasPrefix(path.Base(name), "."):
			members, unpacked = append(members, f), unpacked+float64(f.UncompressedSize64)
			isWorkbook = isWorkbook || name == "xl/workbook.xml"
		}
	}
	// archive/zip holds each member to the size it declares.
	if !wholeBudget.allows(unpacked, whole.size) {
		return errBomb
	}
	if isWorkbook {
		return s.addWorkbook(whole, archive)
	}
	slices.SortStableFunc(members, func(a, b *zip.File) int { return strings.Compare(a.Name, b.Name) })
	for _, f := range members {
		in := s.newInput(whole.Name+"/"+strings.ToValidUTF8(f.Name, "_"), int64(f.UncompressedSize64))
		in.Member, in.raw = len(members) > 1, f.Open
		in.budget = budget{
			slack: wholeBudget.slack * float64(in.size) / max(unpacked, 1),
			ratio: max(1, wholeBudget.ratio*min(1, float64(whole.size)/max(unpacked, 1))),
		}
		if err := s.addStream(in); err != nil {
			return named(f.Name, err)
		}
	}
	if len(members) == 0 {
		return errors.New("the zip archive holds no files")
	}
	return nil
}

// IsPipe reports whether the text may be slow to come.
func (in *Input) IsPipe() bool { return in.pipe != nil }

// IsSheet reports whether the text is a workbook's sheet, with a line for each of its rows.
func (in *Input) IsSheet() bool { return in.spelled != nil && !in.Records }

// Open returns the text from its start. Unless this is the last time, a pipe
// keeps what is read, and returns ErrPaused rather than wait long for more.
func (in *Input) Open(last bool) (io.ReadCloser, error) {
	if in.pipe != nil {
		return io.NopCloser(in.pipe.rewind(last)), nil
	}
	in.read.Store(0)
	if in.spelled != nil {
		return Generate(in.spelled), nil
	}
	raw, err := in.raw()
	if err != nil {
		return nil, err
	}
	var text io.Reader
	r, err := in.decompress(raw)
	if err == nil {
		text, err = in.decode(r)
	}
	if err != nil {
		return nil, errors.Join(err, raw.Close())
	}
	return struct {
		io.Reader
		io.Closer
	}{text, raw}, nil
}

// Stem is the file's name without its folder and extensions: BRK.B for
// data/BRK.B.csv.gz.
func (in *Input) Stem() string {
	if in.sheet != "" {
		return in.sheet
	}
	name := filepath.Base(in.Name)
	ext := strings.ToLower(path.Ext(name))
	if slices.Contains([]string{".gz", ".gzip", ".zst", ".zstd", ".bz2"}, ext) {
		name = name[:len(name)-len(ext)]
	}
	if stem := strings.TrimSuffix(name, path.Ext(name)); stem != "" {
		return stem
	}
	return name
}
