package files

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// The workbooks in testdata were written by openpyxl and XlsxWriter.
func TestWorkbooks(t *testing.T) {
	for name, c := range map[string]struct{ want, says string }{
		// A title above the header, a sheet of notes, and an empty one.
		"sheets": {"AA 2024-03-04 41.1 7 | BRK.B 2024-03-04 1.234 8", "sheets.xlsx/Notes: left out"},
		// Days from 1904, strings within their cells, formulas, and a format that hides digits.
		"inline": {"inline 2024-03-05T09:30:00.25 1.234 5 | inline 2024-03-05T09:30:01.25 2.234 0", "(workbook)"},
		// A header of merged cells.
		"merged": {"AA 2024-03-04 1 5 | BB 2024-03-04 2 6", "2 symbols side by side"},
		"years":  {"years 2023-12-29 1 0 | years 2024-01-02 2 0", "years.xlsx/2024: 1 tick"},
	} {
		t.Run(name, func(t *testing.T) { read(t, Options{}, "testdata/"+name+".xlsx").want(t, c.want, c.says) })
	}
	content, err := os.ReadFile("testdata/merged.xlsx")
	if err != nil {
		t.Fatal(err)
	}
	read(t, Options{Stdin: strings.NewReader(string(content))}, "-").want(t, "AA 2024-03-04 1 5 | BB 2024-03-04 2 6")
}

func workbookOf(t testing.TB, sheet, shared string) string {
	link := func(id, kind string) string {
		return fmt.Sprintf(`<Relationship Id="%s" Type="x/%s" Target="%s.xml"/>`, id, kind, id)
	}
	return zipped(t,
		"xl/workbook.xml", `<workbook><sheets><sheet name="S" id="sheet"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels", "<Relationships>"+link("sheet", "worksheet")+link("shared", "sharedStrings")+link("styles", "styles")+"</Relationships>",
		"xl/styles.xml", `<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>`,
		"xl/shared.xml", shared, "xl/sheet.xml", sheet)
}

const (
	sharedWords = `<sst><si><r><t>da</t></r><r><t>te</t></r><rPh><t>x</t></rPh></si><si><t>close</t></si></sst>`
	sheetRows   = `<worksheet><row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>` +
		`<row r="4"><c s="1"><v>45352</v></c><c t="e"><f>NA()</f><v>#N/A</v></c></row><row><c s="1"><v>45353</v></c><c r="B5"><v>41.100000000000001</v></c></row></worksheet>`
)

func TestDamagedWorkbooks(t *testing.T) {
	read(t, Options{}, write(t, "X.xlsx", workbookOf(t, sheetRows, sharedWords))).want(t, "X 2024-03-02 41.1 0", "no_price, first at row 4")
	for sheet, message := range map[string]string{
		sheetRows[:len(sheetRows)-12]:                    "cut short",
		strings.Replace(sheetRows, `r="4"`, `r="0"`, 1):  "out of place",
		strings.Replace(sheetRows, `"B5"`, `"ZZZZ5"`, 1): "out of place",
		strings.Replace(sheetRows, "<v>1<", "<v>2<", 1):  "text that is not there",
		"<worksheet/>": "no sheet holds a value",
	} {
		read(t, Options{}, write(t, "X.xlsx", workbookOf(t, sheet, sharedWords))).wantError(t, message)
	}
}

// FuzzWorkbook checks that any sheet gives sound ticks or an error.
func FuzzWorkbook(f *testing.F) {
	f.Add(sheetRows, sharedWords)
	path := write(f, "x", "")
	f.Fuzz(func(t *testing.T, sheet, shared string) {
		readSoundly(t, path, []byte(workbookOf(t, sheet, shared)), Options{})
	})
}
