package files

import (
	"cmp"
	"maps"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/feed/files/source"
	"ctwatch/internal/feed/files/table"
)

// origin is what a file's path says about its rows.
type origin struct {
	keys   map[string]string // of folders such as symbol=AAPL, in lower case
	places []string          // what is distinctive of the other folders, outermost first
	folder string            // the nearest that could be named for an instrument
	symbol string            // for rows that name none
	suffix []byte            // added to every symbol
	date   string            // for times of day
}

func originOf(in *source.Input) origin {
	o := origin{keys: map[string]string{}, symbol: in.Stem()}
	folder, top := filepath.Dir(in.Name), filepath.Base(in.Folder)
	if in.Folder == "." { // whose name is wanted
		here, _ := filepath.Abs(in.Folder)
		top = filepath.Base(here)
		folder = filepath.Join(top, folder)
	}
	for name := range strings.SplitSeq(filepath.ToSlash(folder), "/") {
		key, value, _ := strings.Cut(name, "=")
		// EURUSD=X and GC=F are Yahoo's symbols.
		if value == "" || len(value) == 1 && table.SubjectOf(key) == table.Unknown && key == strings.ToUpper(key) {
			place := distinctive(name)
			if place != "" {
				o.places = append(o.places, place)
			}
			if place != "" || name == top && in.Folder != "" {
				o.folder = strings.TrimSuffix(strings.TrimSuffix(name, ".xlsx"), ".zip")
			}
		} else if value != "__HIVE_DEFAULT_PARTITION__" {
			unescaped, _ := url.PathUnescape(value)
			o.keys[strings.ToLower(key)] = strings.TrimSpace(cmp.Or(unescaped, value))
		}
	}
	dates := []string{o.keys["date"], o.keys["dt"], o.keys["day"], o.keys["year"] + "-" + o.keys["month"] + "-" + o.keys["day"]}
	if in.Folder != "" {
		below, _ := filepath.Rel(in.Folder, filepath.Dir(in.Name))
		dates = append(dates, o.symbol, filepath.Base(below))
	}
	for _, date := range dates {
		for _, layout := range []string{"2006-1-2", "20060102"} {
			if day, err := time.Parse(layout, date); err == nil && o.date == "" {
				o.date = day.Format(time.DateOnly)
			}
		}
	}
	return o
}

// applyFilters reports whether the keys pass the filters on them, and returns the others.
func (o *origin) applyFilters(filters []table.Filter) (rest []table.Filter, passes bool) {
	for _, f := range filters {
		if value, isKey := o.keys[strings.ToLower(f.Column)]; !isKey {
			rest = append(rest, f)
		} else if !f.Keeps([]byte(value)) {
			return nil, false
		}
	}
	return rest, true
}

var (
	// counting matches the dates, ids and numbers by which the parts of one series are named.
	counting = regexp.MustCompile(`[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|(^|[^0-9])(19|20)[0-9]{2}([-_.]?[01][0-9]([-_.]?[0-3][0-9])?)?([^0-9]|$)|\b0[0-9]{2}\b`)
	partName = regexp.MustCompile(`^(part|data|chunk|batch|file)[-_.]?[0-9]`)
	partKey  = regexp.MustCompile(`part|bucket|batch|shard|chunk|week|quarter|date|time`)
	isDate   = regexp.MustCompile(`^(19|20)[0-9]{2}([^0-9]|[01][0-9]|$)`)
	// commonWord is not in capitals, since MAR and DAY are tickers.
	commonWord = regexp.MustCompile(`^([0-9]{1,3}|[QHqh][1-4]|([Dd]ata|[Tt]icks?|[Tt]rades?|[Qq]uotes?|[Pp]rices?|[Bb]ars|[Cc]andles|[Hh]istory|[Ee]xport|` +
		`[Oo]ld|[Nn]ew|[Aa]rchive|[Rr]ecent|[Tt]rain|[Tt]est|[Dd]ay|[Ww]eek|ohlcv?|csv|json|parquet|snappy|zip|xlsx|` +
		`([Jj]an|[Ff]eb)(r?uary)?|[Mm]ar(ch)?|[Aa]pr(il)?|[Mm]ay|[Jj]u(ne?|ly?)|[Aa]ug(ust)?|([Ss]ept?|[Nn]ov|[Dd]ec)(ember)?|[Oo]ct(ober)?)[0-9]*)$`)
)

// distinctive is what is left of a name without the words that any instrument's files may have.
func distinctive(name string) string {
	if partName.MatchString(name) {
		return ""
	}
	words := strings.FieldsFunc(counting.ReplaceAllString(name, "$2 $6"), func(r rune) bool { return strings.ContainsRune(" ._-", r) })
	return strings.Join(slices.DeleteFunc(words, commonWord.MatchString), " ")
}

// nameFiles gives each file the symbol that its path stands for, so that the parts
// of one instrument share it and no two instruments do.
func nameFiles(files []*file, o *Options) {
	last, varying := map[string]string{}, map[string]bool{} // by key
	for _, f := range files {
		for key, value := range f.keys {
			other, seen := last[key]
			last[key], varying[key] = value, varying[key] || seen && other != value
		}
	}
	var unkeyed []*file
	for _, f := range files {
		keyed := false
		for _, key := range slices.Sorted(maps.Keys(f.keys)) {
			value, varies := f.keys[key], varying[key]
			switch subject := table.SubjectOf(key); {
			case subject == table.AboutSymbol && !keyed && (varies || o.Symbol == ""):
				f.symbol, f.options.Symbol, keyed = value, "", true
			case !varies || o.SymbolFrom != nil:
			case subject == table.AboutSymbol, subject == table.AboutInstrument, subject == table.Unknown && !partKey.MatchString(key) && !isDate.MatchString(value):
				f.suffix = append(append(f.suffix, ':'), value...)
			}
		}
		if !keyed {
			unkeyed = append(unkeyed, f)
		}
	}
	nameByFolders(unkeyed)
	tellApart(unkeyed)
}

// nameByFolders names files such as AAPL/2024-03-01.csv for their folder: if they
// were found in one, or else would share a name with those of another.
func nameByFolders(files []*file) {
	// Beside 7203.csv, 2002.csv is a ticker too.
	siblings := func(f *file) string { return filepath.Dir(f.in.Name) + "/*" + filepath.Ext(f.in.Name) }
	haveNames := map[string]bool{}
	for _, f := range files {
		haveNames[siblings(f)] = haveNames[siblings(f)] || distinctive(f.symbol) != "" && !f.in.IsSheet()
	}
	parts := slices.DeleteFunc(slices.Clone(files), func(f *file) bool { return haveNames[siblings(f)] || distinctive(f.symbol) != "" })
	places, clash := map[string][]string{}, false
	for _, f := range parts {
		other, seen := places[f.symbol]
		places[f.symbol], clash = f.places, clash || seen && !slices.Equal(other, f.places)
	}
	for _, f := range parts {
		if f.in.Folder != "" || clash {
			f.symbol = cmp.Or(f.folder, f.symbol)
		}
	}
}

// tellApart adds to the name that some files share the folders in which they
// differ, as binance/BTC.csv and kraken/BTC.csv do.
func tellApart(files []*file) {
	type placed struct{ symbol, place string }
	named, sharedBy := map[string]int{}, map[placed]int{}
	for _, f := range files {
		named[f.symbol]++
		for _, place := range slices.Compact(slices.Sorted(slices.Values(f.places))) {
			sharedBy[placed{f.symbol, place}]++
		}
	}
	for _, f := range files {
		symbol := f.symbol
		for _, place := range f.places {
			if sharedBy[placed{symbol, place}] < named[symbol] {
				f.symbol += ":" + place
			}
		}
	}
}
