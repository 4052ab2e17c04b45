package spelling

import "bytes"

// MarkEvidence gathers what numbers tell about their decimal mark.
type MarkEvidence struct {
	points, commas int
	// Doubt is the first number that has two readings, such as 1,234.
	Doubt string
	// Point and Comma are the first numbers that have only that reading.
	Point, Comma string
}

// Add takes one cell into account.
func (e *MarkEvidence) Add(s []byte) {
	if !bytes.ContainsAny(s, ".,") {
		return
	}
	f, ok := undress(bytes.TrimSuffix(s, []byte("%")), true)
	if !ok {
		return
	}
	var n Numbers
	_, pointErr := n.value(f, Point)
	_, commaErr := n.value(f, Comma)
	switch {
	case pointErr == nil && commaErr == nil:
		keepFirst(&e.Doubt, s)
	case pointErr == nil:
		e.points++
		keepFirst(&e.Point, s)
	case commaErr == nil:
		e.commas++
		keepFirst(&e.Comma, s)
	}
}

func keepFirst(first *string, s []byte) {
	if *first == "" {
		*first = string(s)
	}
}

// Mark returns the mark that the numbers agree on, or 0. A few strays do not
// count against it: they are refused when they are read.
func (e *MarkEvidence) Mark() Mark {
	const outvotes = 10
	switch {
	case e.points > outvotes*e.commas:
		return Point
	case e.commas > outvotes*e.points:
		return Comma
	}
	return 0
}

// OrderEvidence gathers what dates tell about the order of their numbers.
type OrderEvidence struct {
	// Example is the first date whose order is open.
	Example string

	readings [len(orders)]reading
	differ   [len(orders)][len(orders)]bool // on some date
	last     [3]int
	// A year changes less often than a day.
	firstChanges, lastChanges int
}

type reading struct {
	against  string // the first date that does not exist in this order
	day      int64
	up, down bool
}

// Add takes one cell into account.
func (e *OrderEvidence) Add(s []byte) {
	var st stamp
	if !scanStamp(s, &st) || !st.open || st.fields == e.last || !st.exists() {
		return
	}
	started := e.Example != ""
	keepFirst(&e.Example, s)
	if started && st.fields[0] != e.last[0] {
		e.firstChanges++
	}
	if started && st.fields[2] != e.last[2] {
		e.lastChanges++
	}
	e.last = st.fields
	for i, order := range orders {
		r := &e.readings[i]
		day, ok := st.day(order)
		if !ok {
			keepFirst(&r.against, s)
		}
		r.up, r.down, r.day = r.up || started && day > r.day, r.down || started && day < r.day, day
		for j := range i {
			e.differ[j][i] = e.differ[j][i] || day != e.readings[j].day
		}
	}
}

// possible lists the orders that no date rules out, as indexes of orders.
func (e *OrderEvidence) possible() (left []int) {
	for i, order := range orders {
		if e.readings[i].against == "" && (order != YMD || e.firstChanges <= e.lastChanges) {
			left = append(left, i)
		}
	}
	return left
}

// Settled reports whether more dates would add nothing.
func (e *OrderEvidence) Settled() bool { return e.Example == "" || len(e.possible()) < 2 }

// Conflict returns a date that cannot have the day first and one that cannot
// have the month first, if no order fits all the dates.
func (e *OrderEvidence) Conflict() (notDMY, notMDY string, conflict bool) {
	return e.readings[0].against, e.readings[1].against, len(e.possible()) == 0
}

// Order returns the one order that fits, or "" where none is needed so far.
// If several fit, it returns them all instead. When the dates are complete, an
// order that alone makes them run one way counts as the one that fits.
func (e *OrderEvidence) Order(complete bool) (order Order, choices []Order) {
	left := e.possible()
	var sorted []Order
	differ := false
	for n, i := range left {
		choices = append(choices, orders[i])
		if r := e.readings[i]; !r.up || !r.down {
			sorted = append(sorted, orders[i])
		}
		for _, j := range left[:n] {
			differ = differ || e.differ[j][i]
		}
	}
	switch {
	case e.Example == "" || len(left) == 0 || len(left) > 1 && !differ && !complete:
		return "", nil
	case !differ:
		return choices[0], nil
	case complete && len(sorted) == 1:
		return sorted[0], nil
	}
	return "", choices
}
