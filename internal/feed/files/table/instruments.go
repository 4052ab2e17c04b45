package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"ctwatch/internal/feed/files/spelling"
)

// symbolPart is a column, or else a word, of those that are joined into a symbol.
// With neither, it is the symbol that the row would have by itself.
type symbolPart struct {
	column *column
	word   string
}

// join makes the row's symbol of its parts, leaving out those that are empty.
func (d *Decoder) join(own []byte) []byte {
	d.joined = d.joined[:0]
	for _, part := range d.layout.joined {
		switch start := len(d.joined); {
		case part.column != nil:
			d.joined = append(d.joined, qualifierIn(&d.row, part.column)...)
			if len(d.joined) == start {
				continue
			}
		case part.word != "":
			d.joined = append(d.joined, part.word...)
		case len(own) == 0:
			return nil
		default:
			d.joined = append(d.joined, own...)
		}
		d.joined = append(d.joined, ':')
	}
	return bytes.TrimSuffix(d.joined, []byte(":"))
}

// qualifierIn spells a strike in one way, so that 100.0 and 100 are one instrument.
func qualifierIn(r *row, c *column) []byte {
	cell := r.cell(c.index)
	if isNoSymbol(cell) {
		return nil
	}
	if n := wholeDigits(cell); c.titled == strikeQualifier && n < len(cell) && cell[n] == '.' && isWhole(cell[n+1:]) {
		return bytes.TrimSuffix(bytes.TrimRight(cell, "0"), []byte("."))
	}
	return cell
}

func (l *Layout) describePart(part symbolPart) string {
	if c := cmp.Or(part.column, l.symbol); c != nil && part.word == "" {
		return c.String()
	}
	return cmp.Or(part.word, l.series[0].ticker, l.symbolFor)
}

// setUpSymbols sees to it that the rows of one symbol are of one instrument.
func (l *Layout) setUpSymbols(columns columnSet) (err error) {
	switch {
	case l.options.SymbolFrom != nil:
		err = l.joinNamed(columns)
	case len(l.series) == 1:
		err = l.joinQualifiers(columns)
	}
	l.audited = l.qualifiers != nil || l.mayMove != nil || slices.ContainsFunc(l.series, func(s series) bool { return s.adjusted != nil })
	joined := present(each(l.joined, func(part symbolPart) *column { return part.column })...)
	if l.hasBars(columns) && l.repeatsTimes(joined) {
		l.notef("rows of one symbol share their %s; --columns can name a time of day, and --symbol-from a column that tells instruments apart", l.timeColumns())
	}
	return err
}

func (l *Layout) joinNamed(columns columnSet) error {
	if len(l.series) > 1 {
		return errors.New("--symbol-from does not go with symbols that stand side by side")
	}
	for _, name := range l.options.SymbolFrom {
		c, err := columns.find("--symbol-from", name)
		word := l.options.Keys[strings.ToLower(name)]
		if err != nil && word == "" {
			return err
		}
		if c != nil {
			word = ""
		}
		l.joined = append(l.joined, symbolPart{c, word})
	}
	return nil
}

var (
	callOrPut = regexp.MustCompile(`(?i)^(c|p|call|put|ce|pe|calls|puts)$`)
	// tapeVenue is a member of the consolidated tape of US stocks, on which all
	// venues make one price.
	tapeVenue = regexp.MustCompile(`(?i)^(.|[0-9]{1,3}|(nyse|nasdaq|cboe|bats|edg[ax]|finra|iex|miax).*|arca|amex|nsdq|island|b[yz]x|memx|ltse|` +
		`xnys|xnas|xase|arcx|baty|iexg|xbos|xphl|xchi|xcis|[ft]rf|adf|psx|chx|nsx|dark|(new york|investors|members).*)$`)
	// Each exchange of a currency or a coin keeps a book of its own, and so has its own prices.
	coinVenue = regexp.MustCompile(`(?i)^(binance|coinbase|gdax|kraken|oke?x|bybit|bit(stamp|finex|get|mex|flyer|trex)|gemini|huobi|htx|kucoin|gate|mexc|deribit|ftx|upbit|poloniex)`)
	coinPair  = regexp.MustCompile(`(?i)^[a-z0-9]{1,10}[-/_]?(usd[tc]?|eur|jpy|btc)($|[-_:])`)
	sideWord  = regexp.MustCompile(`(?i)^(bid|ask|offer|buy|sell|true|false|yes|no)$`)
)

func (l *Layout) tradesCoins(venue *column) bool {
	return venue.most(coinVenue.Match) || l.symbol != nil && l.symbol.most(coinPair.Match)
}

// joinQualifiers adds to the symbol the columns that tell its instruments apart,
// if the sample shows several side by side. If not, later rows are held to that.
func (l *Layout) joinQualifiers(columns columnSet) error {
	o, used := &l.options, l.used()
	spare := columns.where(func(c *column) bool { return !slices.Contains(used, c) })
	hasStrike, allOne := spare.titledAs(strikeQualifier) != nil, l.symbol == nil && o.Symbol != ""
	var qualifiers columnSet
	several := false
	for _, c := range spare {
		m, differs := c.titled, false
		onTape := m == venueQualifier && (columns.titledAs(conditions) != nil || c.most(tapeVenue.Match))
		ownMarket := m == venueQualifier && !onTape && !allOne && len(c.filled) > 0
		isContract := m == strikeQualifier || m == rightQualifier || hasStrike && (m == expiryQualifier || c.all(callOrPut.Match))
		switch {
		case isContract, m == seriesQualifier,
			ownMarket && (l.series[0].level().titled.role == closeRole || l.tradesCoins(c)):
			l.qualifiers, l.hasContracts = append(l.qualifiers, c), l.hasContracts || isContract
		case m == expiryQualifier: // one after the other, they are a rolled future
			differs = l.compare(c, columns).overlaps
		case allOne:
		case m == venueQualifier, m == weakQualifier:
			e := l.compare(c, columns)
			differs = e.sharesBars || e.overlaps && (e.jumps(otherPrice) || !onTape && e.recurring >= 2 && e.jumps(0.002))
		}
		if differs || ownMarket || slices.Contains(l.qualifiers, c) {
			qualifiers, several = append(qualifiers, c), several || differs
		}
	}
	if l.audited = l.qualifiers != nil; l.audited {
		sample, trial := l.readSample(), Audit{layout: l, instruments: &Instruments{}, closes: map[string]closes{}}
		_, err := trial.Check(sample.ticks, sample.details)
		several = several || err != nil
	}
	// The first table decides for all, so that an instrument has one name.
	if qualifiers != nil && !o.Instruments.decided {
		o.Instruments.decided, o.Instruments.joins = true, several
	}
	if qualifiers != nil && (o.Instruments.joins || several && l.qualifiers == nil) {
		l.joined, l.qualifiers = []symbolPart{{}}, nil
		// Whatever the order of the columns, the name is SPY:2024-06-21:400:C.
		order := []meaning{seriesQualifier, weakQualifier, expiryQualifier, strikeQualifier, rightQualifier, kindQualifier, {}, venueQualifier}
		slices.SortStableFunc(qualifiers, func(a, b *column) int { return slices.Index(order, a.titled) - slices.Index(order, b.titled) })
		for _, c := range qualifiers {
			l.joined = append(l.joined, symbolPart{column: c})
		}
		if last := qualifiers[len(qualifiers)-1]; last.titled == seriesQualifier || last.titled == venueQualifier && !l.tradesCoins(last) {
			l.mayMove = last
		}
		return nil
	}
	if allOne || o.Columns != nil {
		return nil
	}
	return l.findHiddenSymbol(spare, columns)
}

const (
	leastJump  = 0.02 // a move that no instrument makes from row to row as a habit
	otherPrice = 0.25 // one that not even a print away from the market makes
)

// findHiddenSymbol looks for a column that tells instruments apart though its
// title does not say so. Left out, it would mix them into one.
func (l *Layout) findHiddenSymbol(spare, columns columnSet) error {
	texts := spare.where(func(c *column) bool { return c.form == spelling.Text })
	for _, c := range append(texts, spare.where(func(c *column) bool { return c.form != spelling.Text })...) {
		if c.titled.role != noRole && c.titled.role != symbolRole && c.titled != kindQualifier {
			continue
		}
		e := l.compare(c, columns)
		isName := c.form == spelling.Text && !c.most(sideWord.Match) || c.titled.role == symbolRole
		// A number or a type may only mark the prints that are away from the market.
		switch alternates := e.overlaps && e.recurring >= 2 && e.jumps(leastJump); {
		case l.symbol == nil && isName && c.titled != kindQualifier && e.jumps(leastJump):
			with := l.choice
			with.symbol = c
			return fmt.Errorf("%s seems to hold symbols, since the price jumps with it; use it with --columns %s, or read all rows as one --symbol", c, with.list())
		case alternates && (e.jumps(otherPrice) || isName && c.titled != kindQualifier), e.sharesBars && isName && (e.recurring >= 2 || c.titled.role == symbolRole):
			return fmt.Errorf("%s seems to tell instruments apart; %s", c, l.adviseOn(columnSet{c}))
		case alternates && !l.FollowsConditions():
			l.notef("the price jumps with %s; if that tells instruments apart, %s", c, l.adviseOn(columnSet{c}))
		}
	}
	return nil
}

// adviseOn names the flags that settle whether some columns belong in the symbol.
func (l *Layout) adviseOn(qualifiers columnSet) string {
	asOne := "--symbol"
	if l.symbol != nil {
		asOne = "--symbol-from " + l.symbol.flagName()
	}
	return fmt.Sprintf("keep them apart with --symbol-from %s, keep one with --filter, or read them as one with %s",
		strings.Join(each(append(present(l.symbol), qualifiers...), (*column).flagName), ","), asOne)
}
