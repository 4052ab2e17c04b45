package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"

	"ctwatch/internal/text"
)

const (
	// maxRatio is how many times its size a file may unpack to, beyond a first
	// unpackSlack. Ticks pack by 5 to 30.
	maxRatio    = 250
	unpackSlack = 8 << 20
	maxLayers   = 3
	maxWindow   = 128 << 20 // what zstd itself takes without being asked
)

var (
	errBomb = fmt.Errorf("it unpacks to over %d times its size, as a decompression bomb does; if it is sound, unpack it first", maxRatio)
	// ErrFormat marks the errors for a file of a kind that is not read.
	ErrFormat   = errors.New("not a format that ctwatch reads")
	errWorkbook = fmt.Errorf("this kind of workbook is %w; save it as .xlsx or CSV", ErrFormat)
)

// budget is how much may be unpacked from some bytes.
type budget struct{ slack, ratio float64 }

var wholeBudget = budget{unpackSlack, maxRatio}

func (b budget) allows(unpacked float64, packed int64) bool {
	return unpacked <= b.slack+b.ratio*float64(packed)
}

func isZip(magic []byte) bool {
	return bytes.HasPrefix(magic, []byte("PK\x03\x04")) || bytes.HasPrefix(magic, []byte("PK\x05\x06"))
}

func isParquet(magic []byte) bool { return bytes.HasPrefix(magic, []byte("PAR1")) }

// peek returns the first four bytes, and any more that are at hand. After an
// error it returns fewer: the readers here fail again on the next read.
func peek(r *bufio.Reader) []byte {
	_, _ = r.Peek(4)
	head, _ := r.Peek(r.Buffered())
	return head
}

// counted adds up what it reads.
type counted struct {
	io.Reader
	total *atomic.Int64
}

func (c counted) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.total.Add(int64(n))
	return n, err
}

// unpacked holds a decompressor to its input's budget.
type unpacked struct {
	io.Reader
	in    *Input
	layer string
	total float64
	err   error
}

func (u *unpacked) Read(p []byte) (n int, err error) {
	if u.err != nil {
		return 0, u.err
	}
	n, err = u.Reader.Read(p)
	u.total += float64(n)
	switch {
	case !u.in.budget.allows(u.total, u.in.read.Load()):
		u.err = errBomb
	case errors.Is(err, io.EOF):
		u.err = err
	case errors.Is(err, io.ErrUnexpectedEOF):
		u.err = fmt.Errorf("the %s data is cut short", u.layer)
	case err != nil:
		u.err = fmt.Errorf("unpacking %s: %w", u.layer, err)
	}
	return n, u.err
}

// decompress unwraps whatever the first bytes announce, regardless of the
// file's name. No decompressor runs a goroutine, so none has to be closed.
func (in *Input) decompress(raw io.Reader) (*bufio.Reader, error) {
	in.Layers = nil
	r := bufio.NewReader(counted{raw, &in.read})
	for {
		layer := &unpacked{in: in}
		var err error
		switch magic := peek(r); {
		case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
			layer.layer = "gzip"
			layer.Reader, err = gzip.NewReader(r)
		case bytes.HasPrefix(magic, []byte("\x28\xb5\x2f\xfd")), len(magic) >= 4 && string(magic[1:4]) == "\x2a\x4d\x18":
			layer.layer = "zstd"
			layer.Reader, err = zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		case len(magic) >= 10 && string(magic[:3]) == "BZh" && string(magic[4:10]) == "1AY&SY":
			layer.layer, layer.Reader = "bzip2", bzip2.NewReader(r)
		default:
			return r, nil
		}
		in.Layers = append(in.Layers, layer.layer)
		if err == nil && len(in.Layers) > maxLayers {
			err = fmt.Errorf("more than %d layers of compression", maxLayers)
		}
		if err != nil {
			return nil, fmt.Errorf("unpacking %s: %w", layer.layer, err)
		}
		r = bufio.NewReader(layer)
	}
}

// unread lists the formats that are mistaken for a tick file often enough to
// deserve a word of their own.
var unread = []struct {
	at           int
	magic        string
	what, advice string
}{
	{0, "\xd0\xcf\x11\xe0", "an .xls or encrypted workbook", "save it as .xlsx or CSV"},
	{0, "\xfd7zXZ\x00", "xz", "unpack it first, or pipe it in with xz -dc"},
	{0, "\x04\x22\x4d\x18", "lz4", "unpack it first, or pipe it in with lz4 -dc"},
	{0, "7z\xbc\xaf", "a 7z archive", "unpack it first"},
	{0, "Rar!\x1a", "a RAR archive", "unpack it first"},
	{257, "ustar", "a tar archive", "unpack it first"},
	{0, "ARROW1", "Arrow", "save it as Parquet or CSV"},
	{0, "\x89HDF", "HDF5", "save it as Parquet or CSV"},
	{0, "Obj\x01", "an Avro container", "save it as Parquet or JSON lines"},
	{0, "%PDF-", "PDF", "export the data as CSV"},
	{0, "\xff\xfe\x00\x00", "UTF-32", "save it as UTF-8"},
	{0, "<!DOCTYPE html", "a web page", "perhaps the download failed"},
	{0, "<!doctype html", "a web page", "perhaps the download failed"},
	{0, "<html", "a web page", "perhaps the download failed"},
}

// decode returns the text as UTF-8, as far as its encoding is known.
func (in *Input) decode(r *bufio.Reader) (io.Reader, error) {
	const bom = "\ufeff"
	head := peek(r)
	for _, format := range unread {
		if bytes.HasPrefix(head[min(format.at, len(head)):], []byte(format.magic)) {
			return nil, fmt.Errorf("%s is %w; %s", format.what, ErrFormat, format.advice)
		}
	}
	order, isUTF16 := text.UTF16Order(head)
	switch {
	case isUTF16:
		in.Layers = append(in.Layers, "UTF-16")
		return unicode.UTF16(order, unicode.UseBOM).NewDecoder().Reader(r), nil
	case bytes.HasPrefix(head, []byte(bom)):
		_, err := r.Discard(len(bom))
		return r, err
	case in.options.Encoding != nil:
		return in.options.Encoding.NewDecoder().Reader(r), nil
	}
	return r, nil
}
