package jsontable

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"ctwatch/internal/feed/files/spelling"
	"ctwatch/internal/feed/files/table"
)

// maxDepth is how deep within its wrappers a table is sought.
const maxDepth = 6

type field struct{ title, value string }

type member struct {
	key   string
	value gjson.Result
}

// wrapper is what the objects around a table say about it.
type wrapper struct {
	symbol, zone string
	depth        int
}

// rowFunc takes a row, which is valid until it returns, and says whether to go on.
type rowFunc func(row []field, in wrapper) bool

type walker struct {
	row      []field
	subjects map[string]table.Subject
}

func newWalker() *walker { return &walker{subjects: map[string]table.Subject{}} }

func (w *walker) subject(title string) table.Subject {
	subject, known := w.subjects[title]
	if !known {
		subject = table.SubjectOf(title)
		if len(w.subjects) < maxColumns {
			w.subjects[title] = subject
		}
	}
	return subject
}

func membersOf(v gjson.Result) (members []member) {
	v.ForEach(func(key, value gjson.Result) bool {
		members = append(members, member{key.Str, value})
		return true
	})
	return members
}

func firstOf(v gjson.Result) (first member) {
	if v.Type == gjson.JSON {
		v.ForEach(func(key, value gjson.Result) bool {
			first = member{key.Str, value}
			return false
		})
	}
	return first
}

// isList is true of an array of plain values.
func isList(v gjson.Result) bool { return v.IsArray() && firstOf(v).value.Type != gjson.JSON }

func textOf(v gjson.Result) string {
	switch v.Type {
	case gjson.String:
		return v.Str
	case gjson.Null, gjson.JSON:
		return ""
	}
	return v.Raw
}

var (
	epoch  = regexp.MustCompile(`^-?[0-9]{8,}(\.[0-9]+)?$`)
	ticker = regexp.MustCompile(`^[A-Z0-9^][A-Z0-9.:/=_-]*$`)
)

func isTime(s string) bool {
	return epoch.MatchString(s) || spelling.FormOf([]byte(s)) >= spelling.Date
}

// walk gives the rows in v, and reports whether emit wants more.
func (w *walker) walk(v gjson.Result, in wrapper, emit rowFunc) bool {
	in.depth++
	switch {
	case in.depth > maxDepth || v.Type != gjson.JSON:
		return true
	case isList(v):
		w.row = w.row[:0]
		for i, value := range v.Array() {
			w.row = append(w.row, field{strconv.Itoa(i + 1), textOf(value)})
		}
		isRow := slices.ContainsFunc(w.row, func(f field) bool { return isTime(f.value) }) && len(w.row) > 1
		return !isRow || w.emit(in, emit)
	case v.IsArray():
		return w.walkArray(v, in, emit)
	}
	members := membersOf(v)
	w.fill(members)
	if w.isRecord() {
		return w.emit(in, emit)
	}
	if len(members) > 0 && isTime(members[0].key) {
		return w.walkTimes(members, in, emit)
	}
	in = in.with(members)
	if columns := w.columnsOf(members); columns != nil {
		return w.walkColumns(columns, in, emit)
	}
	if titles := cmp.Or(v.Get("columns").Raw, v.Get("column_names").Raw, v.Get("fields").Raw); isList(gjson.Parse(titles)) && isList(v.Get("data.0")) {
		return w.walkRows(gjson.Parse(titles).Array(), v, in, emit)
	}
	return w.walkMembers(members, in, emit)
}

// emit adds the wrapper's symbol to a row that has none.
func (w *walker) emit(in wrapper, emit rowFunc) bool {
	if in.symbol != "" && !slices.ContainsFunc(w.row, func(f field) bool { return w.subject(f.title) == table.AboutSymbol }) {
		w.row = append(w.row, field{"symbol", in.symbol})
	}
	return emit(w.row, in)
}

// fill makes a row of the plain values of an object, and of the objects in it.
func (w *walker) fill(members []member) {
	w.row = w.row[:0]
	for _, m := range members {
		switch {
		case m.value.Type != gjson.JSON:
			w.row = append(w.row, field{m.key, textOf(m.value)})
		case m.key == "conditions" && isList(m.value): // Polygon's codes
			w.row = append(w.row, field{m.key, m.value.Raw})
		case m.value.IsObject() && len(m.value.Raw) < 1<<10:
			for _, inner := range membersOf(m.value) {
				title := m.key + "." + inner.key
				if strings.HasPrefix(inner.key, "$") { // MongoDB's name for the type
					title = m.key
				}
				w.row = append(w.row, field{title, textOf(inner.value)})
			}
		}
	}
}

func (w *walker) isRecord() bool {
	return w.namesTimeAndPrice(len(w.row), func(i int) string { return w.row[i].title })
}

// namesTimeAndPrice trusts single letters only as those of a bar: in a vendor's
// stream, "p" may as well be a change of price, and "t" an id.
func (w *walker) namesTimeAndPrice(titles int, title func(i int) string) bool {
	var hasTime, hasPrice bool
	letters, tickers := 0, 0
	for i := range titles {
		switch t := title(i); {
		case len(t) == 1 && strings.Contains("ohlc", t):
			letters++
		case w.subject(t) == table.AboutTime:
			hasTime = true
		case w.subject(t) == table.AboutPrice && len(t) > 1:
			hasPrice = true
		case len(t) > 1 && t[0] <= 'Z' && w.subject(t) == table.Unknown && ticker.MatchString(t):
			tickers++
		}
	}
	return hasTime && (hasPrice || letters == 4 || tickers > 1 && 2*tickers > titles)
}

// walkArray passes on the objects that follow a row even if they are none, so that they are counted.
func (w *walker) walkArray(v gjson.Result, in wrapper, emit rowFunc) bool {
	more, rows := true, 0
	v.ForEach(func(_, element gjson.Result) bool {
		before := rows
		more = w.walk(element, in, func(row []field, in wrapper) bool {
			rows++
			return emit(row, in)
		})
		if rows == before && rows > 0 && element.IsObject() {
			w.fill(membersOf(element))
			more = w.emit(in, emit)
		}
		return more
	})
	return more
}

// walkTimes reads an object whose keys are times.
func (w *walker) walkTimes(members []member, in wrapper, emit rowFunc) bool {
	for _, m := range members {
		switch {
		case m.value.IsArray():
			continue
		case m.value.IsObject():
			w.fill(membersOf(m.value))
		default:
			w.row = append(w.row[:0], field{"price", textOf(m.value)})
		}
		w.row = slices.Insert(w.row, 0, field{"date", m.key})
		if !w.emit(in, emit) {
			return false
		}
	}
	return true
}

// columnsOf returns the members that are a table's columns: lists, or objects
// that are keyed by time or by the number of the row.
func (w *walker) columnsOf(members []member) (columns []member) {
	for _, m := range members {
		first := firstOf(m.value)
		switch {
		case m.key == "indicators": // where Yahoo's charts keep all but the time
			columns = slices.Concat(columns, membersOf(m.value.Get("quote.0")), membersOf(m.value.Get("adjclose.0")))
		case isList(m.value), m.value.IsObject() && first.value.Type != gjson.JSON && (isTime(first.key) || spelling.IsNumber([]byte(first.key))):
			columns = append(columns, m)
		}
	}
	if len(columns) > 1 && isTime(firstOf(columns[0].value).key) || w.namesTimeAndPrice(len(columns), func(i int) string { return columns[i].key }) {
		return columns
	}
	return nil
}

// walkColumns lines the columns up by their keys, or else by position.
func (w *walker) walkColumns(columns []member, in wrapper, emit rowFunc) bool {
	var keys []string
	rows := map[string][]field{}
	for _, c := range columns {
		position := 0
		c.value.ForEach(func(key, value gjson.Result) bool {
			position++
			name := key.Str
			if name == "" {
				name = strconv.Itoa(position)
			}
			if rows[name] == nil {
				keys = append(keys, name)
			}
			rows[name] = append(rows[name], field{c.key, textOf(value)})
			return true
		})
	}
	timed := len(keys) > 0 && isTime(keys[0])
	for _, key := range keys {
		w.row = w.row[:0]
		if timed {
			w.row = append(w.row, field{"date", key})
		}
		w.row = append(w.row, rows[key]...)
		if !w.emit(in, emit) {
			return false
		}
	}
	return true
}

// walkRows reads rows that stand apart from their titles, and perhaps from their times.
func (w *walker) walkRows(titles []gjson.Result, v gjson.Result, in wrapper, emit rowFunc) bool {
	index := v.Get("index").Array()
	timed := len(index) > 0 && isTime(textOf(index[0]))
	for i, row := range v.Get("data").Array() {
		w.row = w.row[:0]
		if timed && i < len(index) {
			w.row = append(w.row, field{"date", textOf(index[i])})
		}
		values := row.Array()
		for j := range min(len(values), len(titles)) {
			w.row = append(w.row, field{textOf(titles[j]), textOf(values[j])})
		}
		if !w.emit(in, emit) {
			return false
		}
	}
	return true
}

// walkMembers looks for tables within a wrapper. Where there are several, their
// keys tell them apart.
func (w *walker) walkMembers(members []member, in wrapper, emit rowFunc) bool {
	tables := slices.DeleteFunc(members, func(m member) bool {
		return isList(m.value) || w.walk(m.value, in, func([]field, wrapper) bool { return false })
	})
	for _, m := range tables {
		inner := in
		if numbered := tables[0].key == "0"; !numbered && (len(tables) > 1 || in.symbol == "" && ticker.MatchString(m.key)) {
			inner.symbol = strings.TrimPrefix(in.symbol+":"+m.key, ":")
		}
		if !w.walk(m.value, inner, emit) {
			return false
		}
	}
	return true
}

var notLetters = regexp.MustCompile(`[^a-z]+`)

// with takes the symbol and the zone from an object, or from its metadata.
func (in wrapper) with(members []member) wrapper {
	for _, m := range members {
		switch name := notLetters.ReplaceAllString(strings.ToLower(m.key), ""); {
		case strings.HasPrefix(name, "meta") && m.value.IsObject() && in.depth <= maxDepth:
			inner := wrapper{in.symbol, in.zone, maxDepth + 1}.with(membersOf(m.value))
			in.symbol, in.zone = inner.symbol, inner.zone
		case m.value.Type != gjson.String:
		case slices.Contains([]string{"symbol", "ticker", "instrument", "pair", "datasetcode", "fromsymbol", "digitalcurrencycode"}, name):
			in.symbol = m.value.Str
		case (name == "tosymbol" || name == "marketcode") && in.symbol != "":
			in.symbol += "/" + m.value.Str
		case strings.HasSuffix(name, "timezone") || strings.HasSuffix(name, "timezonename"):
			in.zone = m.value.Str
		}
	}
	return in
}
