package source

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/parquet-go/parquet-go"
)

const parquetBatch = 512

type parquetColumn struct {
	spell  speller // nil for a column that is left empty
	reader parquet.ColumnChunkValueReader
	cells  []byte
	ends   []int
}

// parquetText spells a file as comma-separated text, so that one set of rules
// finds the columns of any table and reads dates that are stored as text.
func parquetText(in *Input, r io.ReaderAt) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		if err := spellParquet(in, r, yield); errors.Is(err, errBomb) {
			yield(nil, err)
		} else if err != nil {
			yield(nil, damaged("Parquet file", err))
		}
	}
}

func spellParquet(in *Input, r io.ReaderAt, yield func([]byte, error) bool) (err error) {
	defer func() {
		if p := recover(); p != nil { // the library panics on damaged files
			err = fmt.Errorf("%v", p)
		}
	}()
	f, err := parquet.OpenFile(r, in.size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return err
	}
	var unpacked float64
	for _, group := range f.Metadata().RowGroups {
		for _, chunk := range group.Columns {
			unpacked += float64(chunk.MetaData.TotalUncompressedSize)
		}
	}
	if !in.budget.allows(unpacked, in.size) {
		return errBomb
	}
	columns, header := parquetColumns(f.Schema(), in.options.Columns)
	defer func() { err = errors.Join(err, openColumns(columns, nil)) }()
	if !yield(header, nil) {
		return nil
	}
	var text []byte
	values, done, spelled := make([]parquet.Value, parquetBatch), 0.0, 0.0
	for _, group := range f.RowGroups() {
		if err := openColumns(columns, group.ColumnChunks()); err != nil {
			return err
		}
		for left := group.NumRows(); left > 0; left -= parquetBatch {
			rows := min(left, parquetBatch)
			if text, err = appendRows(text[:0], columns, values[:rows]); err != nil {
				return err
			}
			done, spelled = done+float64(rows), spelled+float64(len(text))
			in.read.Store(int64(float64(in.size) * done / max(float64(f.NumRows()), done)))
			// Text is far longer than the encodings of Parquet, even before compression.
			const textPerByte = 4
			if !in.budget.allows(spelled/textPerByte, in.size) {
				return errBomb
			}
			if !yield(text, nil) {
				return nil
			}
		}
	}
	return nil
}

func parquetColumns(schema *parquet.Schema, pick func(titles []string) []bool) (columns []parquetColumn, header []byte) {
	paths := schema.Columns()
	titles := make([]string, len(paths))
	for i, path := range paths {
		titles[i] = strings.Join(path, ".")
	}
	columns = make([]parquetColumn, len(paths))
	for i, wanted := range pick(titles) {
		if leaf, ok := schema.Lookup(paths[i]...); ok && wanted && leaf.MaxRepetitionLevel == 0 {
			columns[i].spell = spellerFor(leaf.Node.Type())
		}
	}
	return columns, Header(titles)
}

// openColumns ends the open row group, and starts on the chunks of the next, if any.
func openColumns(columns []parquetColumn, chunks []parquet.ColumnChunk) (err error) {
	for i := range columns {
		c := &columns[i]
		if c.reader != nil {
			err, c.reader = errors.Join(err, c.reader.Close()), nil
		}
		if c.spell != nil && chunks != nil {
			c.reader = parquet.NewColumnChunkValueReader(chunks[i])
		}
	}
	return err
}

// appendRows spells as many rows as there is room for values.
func appendRows(text []byte, columns []parquetColumn, room []parquet.Value) ([]byte, error) {
	for i := range columns {
		if err := columns[i].read(room); err != nil {
			return nil, err
		}
	}
	for row := range room {
		for i := range columns {
			if c := &columns[i]; c.spell != nil {
				text = append(text, c.cells[c.ends[row]:c.ends[row+1]]...)
			}
			text = append(text, ',')
		}
		text[len(text)-1] = '\n'
	}
	return text, nil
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
