package source

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"strings"
	"sync/atomic"
)

// maxSharedText bounds the words of a workbook, which all its sheets refer to.
const maxSharedText = 256 << 20

// workbook is an .xlsx file. It is read here, and not by a library, so that a
// sheet is a stream and a cell is its stored value rather than what a format shows.
type workbook struct {
	archive  *zip.Reader
	shared   []string
	isTime   []bool // for each style
	from1904 bool
}

// addWorkbook adds each sheet that is not empty.
func (s *Set) addWorkbook(whole *Input, archive *zip.Reader) error {
	book := &workbook{archive: archive}
	sheets, err := book.load()
	if err != nil {
		return damaged("workbook", err)
	}
	for _, sheet := range sheets {
		in := s.newInput(whole.Name, sheet.size)
		if len(sheets) > 1 {
			in.Name, in.Member, in.Folder, in.sheet = whole.Name+"/"+sheet.name, true, whole.Name, sheet.name
		}
		in.Layers, in.spelled = []string{"workbook"}, book.text(in, sheet)
		if err := s.add(in); err != nil {
			return err
		}
	}
	return nil
}

type sheet struct {
	name, part string
	size       int64
	width      int // of its first rows; 0 if it is empty
}

func (b *workbook) load() (sheets []sheet, err error) {
	var book struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name string `xml:"name,attr"`
			ID   string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var links struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := errors.Join(b.decode("xl/workbook.xml", &book), b.decode("xl/_rels/workbook.xml.rels", &links)); err != nil {
		return nil, err
	}
	b.from1904 = book.Properties.From1904
	parts, loaded := map[string]string{}, map[string]bool{}
	for _, link := range links.All {
		part, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		kind := path.Base(link.Type)
		switch {
		case loaded[part]:
		case kind == "worksheet":
			parts[link.ID] = part
		case kind == "styles":
			err = b.loadStyles(part)
		case kind == "sharedStrings":
			err = b.loadShared(part)
		}
		loaded[part] = true
		if err != nil {
			return nil, err
		}
	}
	for _, listed := range book.Sheets {
		part := parts[listed.ID]
		delete(parts, listed.ID)
		if part == "" { // a chart
			continue
		}
		s := sheet{name: listed.Name, part: part}
		if err := b.measure(&s); err != nil {
			return nil, err
		}
		if s.width > 0 {
			sheets = append(sheets, s)
		}
	}
	if sheets == nil {
		return nil, errors.New("no sheet holds a value")
	}
	return sheets, nil
}

func (b *workbook) decode(part string, v any) error {
	f, err := b.archive.Open(part)
	if err != nil {
		return err
	}
	defer f.Close()
	return xml.NewDecoder(f).Decode(v)
}

func (b *workbook) measure(s *sheet) error {
	const enoughRows = 20
	info, err := fs.Stat(b.archive, s.part)
	if err != nil {
		return err
	}
	s.size = info.Size()
	for c, err := range b.cells(s.part, "c", new(atomic.Int64)) {
		if err != nil || s.width > 0 && c.row > enoughRows {
			return err
		}
		if len(c.value) > 0 {
			s.width = min(max(s.width, c.column, 1), maxSheetColumns)
		}
	}
	return nil
}

var (
	// literal matches what a number format shows as it stands, and its colours and locales.
	literal    = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]`)
	timeFormat = regexp.MustCompile(`(?i)[dyhs]|mm`)
)

func (b *workbook) loadStyles(part string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []format `xml:"numFmts>numFmt"`
		Cells   []format `xml:"cellXfs>xf"`
	}
	if err := b.decode(part, &styles); err != nil {
		return err
	}
	custom := map[int]bool{}
	for _, f := range styles.Formats {
		custom[f.ID] = timeFormat.MatchString(literal.ReplaceAllString(f.Code, "")) && !strings.EqualFold(f.Code, "standard")
	}
	for _, style := range styles.Cells {
		isTime, ok := custom[style.ID]
		if id := style.ID; !ok { // the standard's own formats, with those for East Asia
			isTime = id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58
		}
		b.isTime = append(b.isTime, isTime)
	}
	return nil
}

func (b *workbook) loadShared(part string) error {
	const overhead = 16
	size := 0
	for c, err := range b.cells(part, "si", new(atomic.Int64)) {
		if err != nil {
			return err
		}
		if size += len(c.value) + overhead; size > maxSharedText {
			return fmt.Errorf("its text is past the limit of %d MiB", maxSharedText>>20)
		}
		b.shared = append(b.shared, string(c.value))
	}
	return nil
}
