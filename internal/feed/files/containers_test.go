package files

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"

	"ctwatch/internal/feed/files/source"
)

func packed(t testing.TB, content string, open func(io.Writer) (io.WriteCloser, error)) string {
	t.Helper()
	var out bytes.Buffer
	w, err := open(&out)
	if err == nil {
		_, err = io.WriteString(w, content)
		err = errors.Join(err, w.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func gzipped(t testing.TB, content string) string {
	return packed(t, content, func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriterLevel(w, gzip.BestSpeed) })
}

func zstded(t testing.TB, content string) string {
	return packed(t, content, func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w, zstd.WithEncoderConcurrency(1)) })
}

// zipped takes names and contents in turn.
func zipped(t testing.TB, members ...string) string {
	t.Helper()
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for member := range slices.Chunk(members, 2) {
		w, err := archive.Create(member[0])
		if err == nil {
			_, err = io.WriteString(w, member[1])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func parquetOf[Row any](t testing.TB, rows []Row, options ...parquet.WriterOption) string {
	t.Helper()
	var out bytes.Buffer
	if err := parquet.Write(&out, rows, options...); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

type trade struct {
	Symbol string  `parquet:"symbol,dict"`
	Time   int64   `parquet:"time,timestamp(microsecond)"`
	Price  float64 `parquet:"price"`
	Size   int32   `parquet:"size"`
}

var plainTrades = []trade{{"AB", 1709303400e6, 1179.5, 1000}, {"AB", 1710340260e6, -3.25, 20}}

func TestContainersAreKnownByTheirContent(t *testing.T) {
	bzipped, _ := hex.DecodeString("425a683931415926535961be2fae00002b5d80001040077eb030001a26dc30200054354f28c6a34c20c83c8353d49e2434da" +
		"200068c2584664d828d9680e26b7b98584dd010cb21738654828aa443d020d038cea4f88a8e05acc77f957f645ed8a4507605dc914e1424186f8beb8")
	for name, content := range map[string]string{
		"gzip":             gzipped(t, plain),
		"gzip, joined":     gzipped(t, plain[:40]) + gzipped(t, plain[40:]),
		"zstd":             zstded(t, plain),
		"bzip2":            string(bzipped),
		"zip":              zipped(t, "folder/", "", "folder/a.csv", plain, "__MACOSX/._a.csv", "\x00\x05"),
		"zstd in a zip":    zipped(t, "a.csv.zst", zstded(t, plain)),
		"Parquet":          parquetOf(t, plainTrades, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(1)),
		"Parquet in gzip":  gzipped(t, parquetOf(t, plainTrades)),
		"Parquet in a zip": zipped(t, "a.parquet", parquetOf(t, plainTrades)),
	} {
		t.Run(name, func(t *testing.T) {
			read(t, Options{}, write(t, "x.dat", content)).want(t, plainTicks)
			read(t, Options{Stdin: strings.NewReader(content)}, "-").want(t, plainTicks)
			read(t, Options{}, write(t, "x.dat", content[:len(content)-9])).wantError(t, "cut short")
		})
	}
}

func TestZipOfSeveralFiles(t *testing.T) {
	read(t, Options{}, write(t, "x.zip", zipped(t,
		"B.csv", "date,close\n2024-03-02,2\n", "A.csv", "date,close\n2024-03-01,1\n2024-03-03,3\n",
		"listing.csv", "raw_symbol,instrument_id,date\nA,5,2024-03-01\n", "README.txt", "Daily closes.\n", "terms.pdf", "%PDF-1.4", "manifest.json", "{\n  \"files\": 2\n}\n",
	))).want(t, "A 2024-03-01 1 0 | B 2024-03-02 2 0 | A 2024-03-03 3 0", "x.zip/listing.csv: left out", "x.zip/README.txt: left out", "x.zip/terms.pdf: left out")
	read(t, Options{}, write(t, "x.zip", zipped(t, "A.csv", plain, "B.csv", "date,close\n01/02/2024,1\n"))).wantError(t, "x.zip/B.csv", "--date-order")
	read(t, Options{}, write(t, "x.ods", zipped(t, "content.xml", "<x/>"))).wantError(t, "save it as .xlsx or CSV")
}

func TestParquetTypes(t *testing.T) {
	type bar struct {
		Date  int32    `parquet:"date,date"`
		Clock int32    `parquet:"time,time(millisecond)"`
		Close *float32 `parquet:"close,optional"`
		Size  uint32   `parquet:"volume"`
		Tags  []string `parquet:"tags,list"`
	}
	got := read(t, in("Europe/Paris"), write(t, "X.parquet", parquetOf(t, []bar{
		{19783, 1500, nil, 1, nil}, {19783, 36_000_000, new(float32(179.55)), 4e9, []string{"a", "b"}},
	})))
	if got.want(t, "X 2024-03-01T09:00:00 179.55 4000000000", "no_price, first at row 1"); got.at[0].Offset != 2 {
		t.Errorf("the tick is at row %d", got.at[0].Offset)
	}

	type decimals struct {
		Time  int64   `parquet:"__index_level_0__,timestamp(nanosecond:local)"`
		Price [9]byte `parquet:"price,decimal(3:20)"`
		Size  int64   `parquet:"size,decimal(2:12)"`
	}
	minus1234 := [9]byte{255, 255, 255, 255, 255, 255, 255, 0xfb, 0x2e}
	read(t, in("Asia/Tokyo"), write(t, "X.parquet", parquetOf(t, []decimals{{1709303400e9 + 1, minus1234, 150}}))).
		want(t, "X 2024-03-01T05:30:00.000000001 -1.234 1.5")

	type spark struct {
		Time   deprecated.Int96 `parquet:"ts"`
		Ticker string           `parquet:"ticker"`
		Price  string           `parquet:"px"`
	}
	read(t, Options{}, write(t, "X.parquet", parquetOf(t, []spark{{deprecated.Int96{1e9, 0, 2_460_371}, `a,"b`, "1,234.5"}}))).
		want(t, `a,"b 2024-03-01T00:00:01 1234.5 0`)
}

func TestLongParquetNewestFirst(t *testing.T) {
	trades := make([]trade, 20_000)
	for i := range trades {
		trades[i] = trade{"AB", 1709303400e6 - int64(i), float64(i), 1}
	}
	got := read(t, columns("symbol,time,price"), write(t, "x.parquet", parquetOf(t, trades, parquet.PageBufferSize(1000), parquet.MaxRowsPerRowGroup(7000))))
	if got.err != nil || len(got.ticks) != len(trades) || got.ticks[0] != "AB 2024-03-01T14:29:59.980001 19999 0" {
		t.Errorf("%d ticks; error %v", len(got.ticks), got.err)
	}
}

// endless counts how much of it has been read.
type endless struct {
	unit string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.unit[e.read%len(e.unit):])
	e.read += n
	return n, nil
}

func TestOverlongLineIsRefused(t *testing.T) {
	for _, start := range []string{"", plain, `{"price":1,"time":1}` + "\n", `[{"price":"`} {
		input := io.MultiReader(strings.NewReader(start), io.LimitReader(&endless{unit: strings.Repeat("x", 1<<16)}, 2*source.MaxLine))
		read(t, Options{Stdin: input}, "-").wantError(t, "longer than the limit of 16 MiB")
	}
}

func TestDecompressionBombsAreRefused(t *testing.T) {
	// The rows are sound and long, so that only the ratio can stop them.
	const header = "time,price,note\n"
	megabyte := strings.Repeat("1709303400,1,"+strings.Repeat("x", 1<<14)+"\n", 64)
	var lying bytes.Buffer
	archive := zip.NewWriter(&lying)
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "a.csv", Method: zip.Deflate, UncompressedSize64: 1 << 40})
	if err = errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	for name, bomb := range map[string]string{
		"gzip":         gzipped(t, header) + strings.Repeat(gzipped(t, megabyte), 1000),
		"zstd":         zstded(t, header) + strings.Repeat(zstded(t, megabyte), 1000),
		"gzip in zstd": zstded(t, gzipped(t, header)+strings.Repeat(gzipped(t, megabyte), 100)),
		"zip":          lying.String(),
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, Options{}, write(t, "x", bomb))
			if got.wantError(t, "decompression bomb"); len(got.ticks) > 50*64 {
				t.Errorf("it was read for %d MiB", len(got.ticks)/64)
			}
		})
	}
	read(t, Options{}, write(t, "x", gzipped(t, gzipped(t, gzipped(t, gzipped(t, plain)))))).wantError(t, "layers of compression")
}
