package alert

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Version is the version of the alert's JSON. Fields may be added without
// raising it.
const Version = 1

// AppendJSON appends the alert as one line of JSON, without the line end.
func (a *Alert) AppendJSON(dst []byte) []byte {
	dst = hex.AppendEncode(append(dst, `{"id":"`...), a.ID[:])
	dst = text.AppendJSONString(append(dst, `","rule":`...), a.Rule)
	dst = text.AppendJSONString(append(dst, `,"symbol":`...), a.Symbol)
	dst = text.AppendJSONString(append(dst, `,"kind":`...), a.Kind.String())
	if a.Kind != matchers.Exact {
		dst = strconv.AppendInt(append(dst, `,"at":`...), int64(a.At), 10)
	}
	if a.Confirms != (ID{}) {
		dst = append(hex.AppendEncode(append(dst, `,"confirms":"`...), a.Confirms[:]), '"')
	}
	dst = text.AppendTime(append(dst, `,"time":"`...), a.Time)
	dst = a.appendPrices(append(dst, '"'))
	dst = text.AppendJSONString(append(dst, `,"severity":`...), a.Severity)
	dst = appendLabels(append(dst, `,"labels":{`...), a.Labels)
	dst = append(dst, `},"pattern":[`...)
	for i, value := range a.Pattern {
		dst = text.AppendNumber(comma(dst, i), value)
	}
	dst = append(dst, `],"points":[`...)
	numbers := a.CandleNumbers()
	for i, p := range a.Points {
		dst = text.AppendTime(append(comma(dst, i), `{"time":"`...), p.Time)
		dst = append(appendCandle(text.AppendNumber(append(dst, `","price":`...), p.Price), numbers, i), '}')
	}
	dst = appendCandle(append(dst, ']'), numbers, len(a.Points))
	dst = appendSource(append(dst, `,"source":{`...), a.Position)
	dst = strconv.AppendInt(append(dst, `},"version":`...), Version, 10)
	return append(dst, '}')
}

func appendCandle(dst []byte, numbers []int64, i int) []byte {
	if numbers == nil {
		return dst
	}
	return strconv.AppendInt(append(dst, `,"candle":`...), numbers[i], 10)
}

// AppendStored adds the time at which an alert was stored to its JSON, with
// which dst ends. That is for readers of the stream: a replay could not repeat it.
func AppendStored(dst []byte, stored time.Time) []byte {
	return append(text.AppendTime(append(dst[:len(dst)-1], `,"stored":"`...), stored.UnixNano()), `"}`...)
}

func (a *Alert) appendPrices(dst []byte) []byte {
	if !a.Unpriced {
		dst = text.AppendNumber(append(dst, `,"trigger_price":`...), a.TriggerPrice)
		dst = text.AppendNumber(append(dst, `,"fit":`...), a.Fit)
	}
	if a.Scale != "" {
		dst = text.AppendJSONString(append(dst, `,"scale":`...), a.Scale)
	}
	if a.Direction != "" {
		dst = text.AppendJSONString(append(dst, `,"direction":`...), a.Direction)
	}
	if len(a.Levels) == 0 {
		return dst
	}
	dst = append(dst, `,"levels":{`...)
	for i, level := range a.Levels {
		dst = text.AppendNumber(append(text.AppendJSONString(comma(dst, i), level.Name), ':'), level.Price)
	}
	return append(dst, '}')
}

func comma(dst []byte, i int) []byte {
	if i > 0 {
		return append(dst, ',')
	}
	return dst
}

func appendLabels(dst []byte, labels map[string]string) []byte {
	keys := make([]string, 0, 8)
	for key := range labels {
		keys = append(keys, key)
	}
	slices.Sort(keys)
	for i, key := range keys {
		dst = append(text.AppendJSONString(comma(dst, i), key), ':')
		dst = text.AppendJSONString(dst, labels[key])
	}
	return dst
}

func appendSource(dst []byte, at tick.Position) []byte {
	if at.Source.Topic == "" {
		dst = text.AppendJSONString(append(dst, `"file":`...), at.Source.File)
		dst = append(dst, `,"line":`...)
	} else {
		dst = text.AppendJSONString(append(dst, `"topic":`...), at.Source.Topic)
		dst = strconv.AppendInt(append(dst, `,"partition":`...), int64(at.Source.Partition), 10)
		dst = append(dst, `,"offset":`...)
	}
	dst = strconv.AppendInt(dst, at.Offset, 10)
	if at.Index > 0 {
		dst = strconv.AppendInt(append(dst, `,"index":`...), int64(at.Index), 10)
	}
	return dst
}

// Parse is the inverse of AppendJSON. Points come back without their volume,
// and swings without how long they stood.
func Parse(data []byte) (*Alert, error) {
	var w struct {
		ID, Confirms                 ID
		Rule, Symbol, Kind, Severity string
		TriggerPrice                 *float64 `json:"trigger_price"`
		Fit                          float64
		Scale, Direction             string
		Candle                       *uint32
		Levels                       map[string]float64
		At, Version                  int
		Time                         time.Time
		Labels                       map[string]string
		Pattern                      []float64
		Points                       []struct {
			Time   time.Time
			Price  float64
			Candle uint32
		}
		Source struct {
			Topic, File      string
			Partition, Index int
			Offset, Line     int64
		}
	}
	if err := json.Unmarshal(data, &w); err != nil {
		return nil, fmt.Errorf("not an alert: %w", err)
	}
	if w.Version > Version {
		return nil, fmt.Errorf("the alert has version %d; this ctwatch reads up to %d", w.Version, Version)
	}
	kind, ok := matchers.ParseKind(w.Kind)
	if !ok {
		return nil, fmt.Errorf("not an alert: its kind is %s", text.Excerpt(w.Kind))
	}
	a := &Alert{
		ID: w.ID, Confirms: w.Confirms, Rule: w.Rule, Symbol: w.Symbol, Kind: kind, At: w.At,
		Time: w.Time.UnixNano(), Severity: w.Severity, Labels: w.Labels, Pattern: w.Pattern,
		Fit: w.Fit, Unpriced: w.TriggerPrice == nil, Scale: w.Scale, Direction: w.Direction,
		Position: tick.Position{
			Source: &tick.Source{Topic: w.Source.Topic, Partition: w.Source.Partition, File: w.Source.File},
			Offset: max(w.Source.Offset, w.Source.Line), Index: w.Source.Index,
		},
	}
	if w.TriggerPrice != nil {
		a.TriggerPrice = *w.TriggerPrice
	}
	for _, name := range slices.Sorted(maps.Keys(w.Levels)) {
		a.Levels = append(a.Levels, Level{name, w.Levels[name]})
	}
	var previous uint32
	for _, p := range w.Points {
		a.Points = append(a.Points, series.Point{Time: p.Time.UnixNano(), Price: p.Price})
		if w.Candle == nil {
			continue
		}
		if p.Candle < previous || p.Candle > *w.Candle {
			return nil, errors.New("not an alert: its candles' numbers do not rise")
		}
		a.Swings, a.Age = append(a.Swings, series.Swing{Gap: p.Candle - previous}), int64(*w.Candle-p.Candle)
		previous = p.Candle
	}
	return a, nil
}
