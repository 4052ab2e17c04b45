package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"ctwatch/internal/feed/files/spelling"
)

// role is what a column's name says that it holds.
type role uint8

const (
	noRole   role = iota
	dateRole      // a date, perhaps with its time of day
	timeRole      // a time of day, perhaps with its date
	symbolRole
	priceRole
	closeRole
	bidRole
	askRole
	sizeRole
	barRole       // open, high or low
	partRole      // one field of a time that is spread over columns
	qualifierRole // what may tell instruments of one symbol apart
	otherRole     // known, and of no use
)

// For the roles from barRole on, the rank says which of them a column is.
var (
	barOpen, barHigh, barLow = meaning{barRole, 0}, meaning{barRole, 1}, meaning{barRole, 2}

	yearPart, monthPart, dayPart     = meaning{partRole, 0}, meaning{partRole, 1}, meaning{partRole, 2}
	hourPart, minutePart, secondPart = meaning{partRole, 3}, meaning{partRole, 4}, meaning{partRole, 5}

	seriesQualifier, strikeQualifier = meaning{qualifierRole, 0}, meaning{qualifierRole, 1}
	rightQualifier, expiryQualifier  = meaning{qualifierRole, 2}, meaning{qualifierRole, 3}
	venueQualifier, weakQualifier    = meaning{qualifierRole, 4}, meaning{qualifierRole, 5}
	kindQualifier                    = meaning{qualifierRole, 6}

	adjustedClose = meaning{priceRole, 4}
	conditions    = meaning{otherRole, 0}
	corrections   = meaning{otherRole, 1}
	dividends     = meaning{otherRole, 2}
)

// meaning is a role with a rank. Of two columns that compete, the lower rank
// wins; equal ranks are ambiguous.
type meaning struct {
	role role
	rank int
}

// Prices of this rank or higher give way to a bid and an ask.
const weakPrice = 3

var meanings = func() map[string]meaning {
	table := map[string]meaning{}
	for role, ranks := range map[role][]string{
		dateRole: {
			"date datetime dateandtime tradedate tradingdate tradingday dtyyyymmdd yyyymmdd observationdate quotedate pricedate " +
				"quotedatetime traddt date1 datum fecha data дата 日期 交易日期 日付 날짜 일자 tarih",
			"day dt",
		},
		timeRole: {
			"time timestamp ts t tsevent siptimestamp tradetime tradetimestamp transacttime transactiontime exectime timem " +
				"unix unixtime unixtimestamp epoch epochtime hhmmss hhmm zeit uhrzeit zeitstempel heure hora ora czas tijd время 时间 時刻 時間 日時 시간",
			"eventtime exchangetime exchangetimestamp timeexchange participanttimestamp opentime timeopen starttime windowstart " +
				"timeperiodstart bartime quotetime ticktime timemsc snappedat createdtime timeofday",
			"tsrecv localtimestamp receivetime closetime timeclose endtime createdat",
		},
		symbolRole: {
			"symbol ticker sym tickersymbol tckrsymb symbole simbolo símbolo тикер 代码 股票代码 銘柄コード 종목코드",
			"instrument pair currencypair ccypair productid instid security secid ric symroot tscode instrumentname tradingsymbol contractsymbol",
			"code stock contract product asset isin instrumentid securityid permno sccode",
			"name scname",
			"underlying underlyingsymbol root",
		},
		priceRole: {
			"price last lastprice lastpx px pxlast tradeprice tradepx lasttrade lasttradeprice lasttradedprice ltp execprice prc " +
				"kurs preis zuletzt letzter prix cours dernier precio último ultimo prezzo preço cena prijs koers цена 价格 成交价 価格 가격",
			"p",
			"mid midprice midpoint midpx",
			"settle settlement settleprice settlementprice",
			"adjclose adjustedclose adjusted closeadj adjcloseprice adjustedcloseprice adjprice adjustedprice",
			"rate nav value",
		},
		closeRole: {
			"close closelast closeprice clspric closingprice closing lastclose midclose midc schluss schlusskurs clôture cloture cierre chiusura " +
				"fechamento zamkniecie zamknięcie slot закрытие 收盘 收盘价 終値 종가",
			"c",
		},
		bidRole: {"bid bidprice bidpx bestbid bestbidprice bidpx00 pxbid bidclose closebid bidc geld geldkurs", "bidprice1 bid1 bp"},
		askRole: {"ask askprice askpx bestask bestaskprice askpx00 pxask askclose closeask askc offer ofr offerprice brief briefkurs", "askprice1 ask1 ap"},
		sizeRole: {
			"size qty quantity lastsize lastqty tradesize tradeqty tradevolume lastvolume sz menge stück stücke quantité cantidad количество",
			"volume vol volumen wolumen объем объём обьем 成交量 出来高 거래량",
			"amount shares sharestraded basevolume realvolume volumefrom totalvolume totaltradedquantity ttltrdqnty tottrdqty ttltradgvol noofshrs pxvolume v q",
			"tickvol tickvolume",
		},
		barRole: {
			"open openprice opnpric pxopen mido o eröffnung erster ouverture ouv apertura abertura otwarcie откр 开盘 始値 시가",
			"high highprice hghpric pxhigh midh h hoch máximo najwyzszy макс 最高 高値 고가",
			"low lowprice lwpric pxlow midl l tief mínimo najnizszy мин 最低 安値 저가",
		},
		partRole: {
			"year yr yyyy jahr année año", "month mon monat mois mes", "dayofmonth dd tag jour día",
			"hour hours hr hh stunde", "minute minutes min", "second seconds sec secs ss sekunde",
			"millisecond milliseconds millis milli msec ms", "microsecond microseconds micros micro usec", "nanosecond nanoseconds nanos nano nsec",
		},
		qualifierRole: {
			"series sctysrs shareclass shrcls symsuffix symbolsuffix suffix",
			"strike strikeprice strikepr strkpric exerciseprice",
			"optiontype optiontyp optntp opttype putcall callput cpflag cp right",
			"expiry expiration expirydate expirydt expirationdate xprydt exdate expiredate maturity maturitydate contractmonth deliverymonth",
			"exchange venue exch ex exchangecode exchangeid exchangename mic",
			"currency ccy class",
			"type eventtype event ticktype kind recordtype messagetype msgtype action",
		},
		otherRole: {
			"conditions condition salecondition saleconditions conditioncodes specialconditions cond trscond qucond qualifiers tape",
			"tradecorrectionindicator trcorr",
			"dividend dividends dividendamount exdividend divcash divamt",
			"side flags aggressor isbuyermaker settlementdate volumeto volumequote volumeweighted",
		},
	} {
		for rank, names := range ranks {
			for name := range strings.FieldsSeq(names) {
				table[name] = meaning{role, rank}
			}
		}
	}
	return table
}()

// words splits a title at everything but letters and digits.
func words(title string) []string {
	return strings.FieldsFunc(norm.NFKC.String(title), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// bare is a title without case or decoration.
func bare(title string) string { return strings.ToLower(strings.Join(words(title), "")) }

// units may follow or precede a name and leave its meaning as it is.
var units = []string{"local", "s", "sec", "ms", "us", "ns", "millis", "micros", "nanos", "usd", "eur", "gbp", "jpy", "chf", "usdt", "in"}

var (
	// decorated finds the name in "4. close", and in "price/价格", which says it twice.
	decorated     = regexp.MustCompile(`^[0-9]{1,2}[a-z]?\. ([^0-9]+)$|^([\w ]+)/.*[^\x00-\x7f]`)
	sinceMidnight = regexp.MustCompile(`^(.+?)(ofday|(since|after|from|past)midnight)$`)
)

// meaningOf looks a title up: whole, then without its brackets, zone or unit.
func meaningOf(title string) meaning {
	if strings.Contains(title, "%") {
		return meaning{}
	}
	if m, ok := meanings[bare(title)]; ok {
		return m
	}
	if i := strings.IndexAny(title, "(["); i > 0 {
		return meaningOf(title[:i])
	}
	if match := decorated.FindStringSubmatch(title); match != nil {
		return meaningOf(match[1] + match[2])
	}
	if match := sinceMidnight.FindStringSubmatch(bare(title)); match != nil && meanings[match[1]].role == partRole {
		return meanings[match[1]]
	}
	const sizeInCurrency = 4 // as in "Volume BTC"
	all := words(title)
	if len(all) == 2 && strings.EqualFold(all[0], "volume") {
		return meaning{sizeRole, sizeInCurrency}
	}
	rest := slices.DeleteFunc(all, func(word string) bool {
		return slices.Contains(units, strings.ToLower(word)) || spelling.IsZone(strings.ToUpper(word))
	})
	if name := strings.ToLower(strings.Join(rest, "")); len(name) > 1 {
		return meanings[name]
	}
	return meaning{}
}

// zoneIn returns the time zone that a title names, as in "Time (EET)".
func zoneIn(title string) string {
	for _, word := range words(title) {
		if word = strings.ToUpper(word); spelling.IsZone(word) {
			if _, after, _ := strings.Cut(strings.ToUpper(title), word); len(after) > 1 && strings.Trim(after[:2], "+-0123456789") == "" {
				return word + strings.TrimRight(after, ")] ")
			}
			return word
		}
	}
	return ""
}

// cutTicker takes apart a title such as AAPL.Close, Close_AAPL or
// ('Close', 'AAPL').
func cutTicker(title string) (m meaning, ticker string) {
	title = strings.NewReplacer("('", "", "')", "", "', '", "_").Replace(title)
	for i, r := range title {
		if !strings.ContainsRune("._ ", r) {
			continue
		}
		for _, parts := range [][2]string{{title[:i], title[i+1:]}, {title[i+1:], title[:i]}} {
			name, ticker := parts[0], parts[1]
			if m := meanings[bare(name)]; m.role >= priceRole && m.role != partRole && m.role != qualifierRole && len(name) > 2 && ticker != "" && ticker == strings.ToUpper(ticker) {
				return m, ticker
			}
		}
	}
	return meaning{}, ""
}

// Unpacks picks the columns of a columnar file that could be read.
func (o *Options) Unpacks(titles []string) []bool {
	const few = 8
	var roles [otherRole + 1]int
	wanted, known := make([]bool, len(titles)), 0
	for i, title := range titles {
		m := meaningOf(title)
		withTicker, _ := cutTicker(title)
		if o.Columns != nil {
			wanted[i] = o.Columns.Uses(i) || m.role >= barRole || m.role == closeRole || m == adjustedClose
		} else if m.role != noRole || withTicker.role != noRole {
			wanted[i], known = true, known+1
		}
		roles[m.role]++
	}
	// Where the titles do not tell, the content must.
	untold := len(titles) <= few || known < 3 || roles[timeRole] == 0 || roles[symbolRole] == 0
	if o.Columns == nil && untold || len(o.Filters)+len(o.SymbolFrom) > 0 {
		return slices.Repeat([]bool{true}, len(titles))
	}
	return wanted
}

// Subject is what a title is about, for names that stand outside a table.
type Subject uint8

// The subjects.
const (
	Unknown Subject = iota
	AboutTime
	AboutSymbol
	AboutPrice
	AboutInstrument // such as a venue or a strike
	AboutOther
)

var subjects = [...]Subject{
	dateRole: AboutTime, timeRole: AboutTime, partRole: AboutTime, symbolRole: AboutSymbol, qualifierRole: AboutInstrument,
	priceRole: AboutPrice, closeRole: AboutPrice, bidRole: AboutPrice, askRole: AboutPrice,
	sizeRole: AboutOther, barRole: AboutOther, otherRole: AboutOther,
}

// SubjectOf looks a title up.
func SubjectOf(title string) Subject { return subjects[meaningOf(title).role] }
