package sink

import (
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"ctwatch/internal/alert"
	"ctwatch/internal/text"
)

// PositionHeader carries an alert's Mark, as "1 epoch offset index rule", or
// as "2 epoch offset index rule symbol" where its place has a symbol.
const PositionHeader = "Ctwatch-Position"

// LeaderEpochHeader carries Kafka's leader epoch of an alert's record, or -1. It
// shows whether the log has lost records that were read after the last checkpoint.
const LeaderEpochHeader = "Ctwatch-Leader-Epoch"

// Mark says how far the alerts of a partition have been published.
type Mark struct {
	// Epoch names one run of the partition's offsets. It changes when they start
	// again, as in a recreated topic. Places of two epochs are not comparable.
	Epoch uint64
	alert.Place
}

func (m Mark) appendHeader(b []byte) []byte {
	version := len(b)
	b = append(strconv.AppendUint(append(b, "1 "...), m.Epoch, 16), ' ')
	b = append(strconv.AppendInt(b, m.Offset, 10), ' ')
	b = append(strconv.AppendInt(b, int64(m.Index), 10), ' ')
	b = append(b, Escape(m.Rule)...)
	if m.Symbol != "" {
		b[version] = '2'
		b = append(append(b, ' '), Escape(m.Symbol)...)
	}
	return b
}

// newerMark matches the header of a later release.
var newerMark = regexp.MustCompile(`^([3-9]|[1-9]\d) [0-9a-f]+ \d`)

func parseMark(header string) (m Mark, err error) {
	if fields := strings.Split(header, " "); len(fields) == 5 && fields[0] == "1" || len(fields) == 6 && fields[0] == "2" {
		var errs [5]error
		m.Epoch, errs[0] = strconv.ParseUint(fields[1], 16, 64)
		m.Offset, errs[1] = strconv.ParseInt(fields[2], 10, 64)
		m.Index, errs[2] = strconv.Atoi(fields[3])
		m.Rule, errs[3] = url.PathUnescape(fields[4])
		m.Symbol, errs[4] = url.PathUnescape(strings.Join(fields[5:], ""))
		if errs == [5]error{} {
			return m, nil
		}
	}
	return Mark{}, fmt.Errorf("its %s header is %s, which this version of ctwatch did not write", PositionHeader, text.Excerpt(header))
}
