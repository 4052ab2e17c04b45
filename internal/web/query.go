package web

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/text"
)

// maxFilterValues bounds each filter, which runs per alert and subscriber.
const maxFilterValues = 200

// query is the checked parameters of a request for alerts.
type query struct {
	rules, symbols    rules.Selector
	kinds, severities []string
	id                string
	minFit            *float64
	epoch             int64             // 0 when not given
	numbers           map[string]uint64 // those given
}

// parseQuery reads the filters, the epoch and the route's own numbers. It
// refuses other names, since a mistyped filter would silently pass everything.
func parseQuery(raw string, numbers ...string) (*query, error) {
	values, err := url.ParseQuery(raw)
	if err != nil {
		return nil, fmt.Errorf("the query: %w", err)
	}
	q := &query{numbers: map[string]uint64{}}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		switch given := values[name]; {
		case name == "rule":
			q.rules, err = parseList(name, given, nil)
		case name == "symbol":
			q.symbols, err = parseList(name, given, nil)
		case name == "kind":
			q.kinds, err = parseList(name, given, matchers.KindNames)
		case name == "severity":
			q.severities, err = parseList(name, given, rules.Severities)
		case name == "id":
			var id alert.ID
			err = id.UnmarshalText([]byte(given[0]))
			q.id = id.String()
		case name == "min_fit":
			q.minFit, err = parseFit(given[0])
		case name == "epoch":
			q.epoch, err = strconv.ParseInt(given[0], 36, 64)
			if err != nil {
				err = fmt.Errorf("epoch %s is not one that this API gave", text.Excerpt(given[0]))
			}
		case slices.Contains(numbers, name):
			q.numbers[name], err = parseNumber(name, given[0])
		case name != "_": // the customary way to get past caches
			known := append([]string{"rule", "symbol", "kind", "severity", "id", "min_fit", "epoch"}, numbers...)
			err = fmt.Errorf("unknown parameter %s%s", text.Excerpt(name), text.Suggest(name, known))
		}
		if err != nil {
			return nil, err
		}
	}
	return q, nil
}

// parseList takes a parameter that is repeated, has commas, or both.
func parseList(name string, given, allowed []string) (list []string, err error) {
	for item := range strings.SplitSeq(strings.Join(given, ","), ",") {
		switch item = strings.TrimSpace(item); {
		case item == "":
		case allowed != nil && !slices.Contains(allowed, item):
			return nil, fmt.Errorf("%s %s: choose from %s", name, text.Excerpt(item), strings.Join(allowed, ", "))
		case len(list) == maxFilterValues:
			return nil, fmt.Errorf("%s takes at most %d values", name, maxFilterValues)
		default:
			list = append(list, item)
		}
	}
	if allowed == nil && len(given) == 1 && len(list) > 1 {
		list = append(list, given[0]) // it may be one name with a comma in it
	}
	return list, nil
}

func parseNumber(name, value string) (uint64, error) {
	n, err := strconv.ParseUint(value, 10, 63)
	if err != nil {
		return 0, fmt.Errorf("%s %s is not a whole number from 0 up", name, text.Excerpt(value))
	}
	return n, nil
}

func parseFit(value string) (*float64, error) {
	fit, err := strconv.ParseFloat(value, 64)
	if err != nil || !(fit >= -1 && fit <= 1) {
		return nil, fmt.Errorf("min_fit %s is not a number from -1 to 1", text.Excerpt(value))
	}
	return &fit, nil
}

func (q *query) passes(e *entry) bool { return e.event != nil && q.selects(&e.fields) }

func (q *query) selects(f *fields) bool {
	return (q.id == "" || q.id == f.ID) &&
		(q.minFit == nil || f.Fit != nil && *f.Fit >= *q.minFit) &&
		(q.kinds == nil || slices.Contains(q.kinds, f.Kind)) &&
		(q.severities == nil || slices.Contains(q.severities, f.Severity)) &&
		q.rules.Selects(f.Rule) && q.symbols.Selects(f.Symbol)
}
