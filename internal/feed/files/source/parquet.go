package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/parquet-go/parquet-go"
)

const parquetBatch = 512

// parquetText spells a Parquet file as comma-separated text, so that one set of
// rules finds the columns of any table and reads dates that are stored as text.
type parquetText struct {
	in      *Input
	groups  []parquet.RowGroup
	columns []parquetColumn
	rows    int64 // in the file
	done    int64
	left    int64 // in the open row group
	values  []parquet.Value
	pending bytes.Buffer
	spelled float64 // bytes
}

type parquetColumn struct {
	spell  speller // nil for a column that is left empty
	reader parquet.ColumnChunkValueReader
	cells  []byte
	ends   []int
}

// guard turns the library's panics on damaged files into errors.
func guard(err *error) {
	if p := recover(); p != nil {
		*err = fmt.Errorf("%v", p)
	}
	if *err != nil && !errors.Is(*err, io.EOF) && !errors.Is(*err, errBomb) {
		*err = fmt.Errorf("the Parquet file is damaged or cut short: %w", *err)
	}
}

func openParquet(in *Input, r io.ReaderAt) (_ io.ReadCloser, err error) {
	defer guard(&err)
	f, err := parquet.OpenFile(r, in.size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, errors.New(err.Error()) // an io.EOF within it is no end of text
	}
	var unpacked float64
	for _, group := range f.Metadata().RowGroups {
		for _, chunk := range group.Columns {
			unpacked += float64(chunk.MetaData.TotalUncompressedSize)
		}
	}
	if !in.budget.allows(unpacked, in.size) {
		return nil, errBomb
	}
	t := &parquetText{in: in, groups: f.RowGroups(), rows: f.NumRows(), values: make([]parquet.Value, parquetBatch)}
	t.addColumns(f.Schema())
	in.read.Store(0)
	return t, nil
}

func (t *parquetText) addColumns(schema *parquet.Schema) {
	paths := schema.Columns()
	titles := make([]string, len(paths))
	for i, path := range paths {
		titles[i] = strings.Join(path, ".")
	}
	wanted := t.in.options.Columns(titles)
	var header []byte
	for i, path := range paths {
		var c parquetColumn
		if leaf, ok := schema.Lookup(path...); ok && wanted[i] && leaf.MaxRepetitionLevel == 0 {
			c.spell = spellerFor(leaf.Node.Type())
		}
		t.columns = append(t.columns, c)
		header = append(AppendTitle(header, titles[i]), ',')
	}
	t.pending.Write(append(bytes.TrimSuffix(header, []byte(",")), '\n'))
}

func (t *parquetText) Read(p []byte) (n int, err error) {
	defer guard(&err)
	for t.pending.Len() == 0 {
		if t.left > 0 {
			err = t.spellBatch()
		} else {
			err = t.nextGroup()
		}
		if err != nil {
			return 0, err
		}
	}
	return t.pending.Read(p)
}

func (t *parquetText) nextGroup() error {
	if err := t.Close(); err != nil {
		return err
	}
	if len(t.groups) == 0 {
		return io.EOF
	}
	for i, chunk := range t.groups[0].ColumnChunks() {
		if c := &t.columns[i]; c.spell != nil {
			c.reader = parquet.NewColumnChunkValueReader(chunk)
		}
	}
	t.left, t.groups = t.groups[0].NumRows(), t.groups[1:]
	return nil
}

func (t *parquetText) spellBatch() error {
	rows := int(min(t.left, parquetBatch))
	for i := range t.columns {
		if err := t.columns[i].read(t.values[:rows]); err != nil {
			return err
		}
	}
	text := t.pending.AvailableBuffer()
	for row := range rows {
		for i := range t.columns {
			if c := &t.columns[i]; c.spell != nil {
				text = append(text, c.cells[c.ends[row]:c.ends[row+1]]...)
			}
			text = append(text, ',')
		}
		text[len(text)-1] = '\n'
	}
	t.pending.Write(text)
	t.left, t.done, t.spelled = t.left-int64(rows), t.done+int64(rows), t.spelled+float64(len(text))
	t.in.read.Store(int64(float64(t.in.size) * float64(t.done) / float64(max(t.rows, t.done))))
	// Text is far longer than the encodings of Parquet, even before compression.
	const textPerByte = 4
	if !t.in.budget.allows(t.spelled/textPerByte, t.in.size) {
		return errBomb
	}
	return nil
}

// read spells as many values as there is room for. It does so at once, since
// they point into a page that the next read may release.
func (c *parquetColumn) read(room []parquet.Value) error {
	c.cells, c.ends = c.cells[:0], append(c.ends[:0], 0)
	for c.spell != nil && len(room) > 0 {
		n, err := c.reader.ReadValues(room)
		if errors.Is(err, io.EOF) {
			return errors.New("a column has fewer values than there are rows")
		} else if err != nil {
			return err
		}
		for _, v := range room[:n] {
			if !v.IsNull() {
				c.cells = c.spell(c.cells, v)
			}
			c.ends = append(c.ends, len(c.cells))
		}
		room = room[n:]
	}
	return nil
}

// Close ends the open row group.
func (t *parquetText) Close() (err error) {
	for i := range t.columns {
		if c := &t.columns[i]; c.reader != nil {
			err, c.reader = errors.Join(err, c.reader.Close()), nil
		}
	}
	return err
}
