package where

// What the tools that explain a rule ask about its single clauses.

// AllFailing returns every clause that is not true of m, where Failing stops at the first.
func (p *Program) AllFailing(m *Match) (clauses []string) {
	for _, c := range p.list() {
		if text, _ := programOf([]*clause{c}).failing(m); text != "" { // one that fails to run is not true
			clauses = append(clauses, text)
		}
	}
	return clauses
}

// OnPrices parts the clauses that read only the prices of a match's points from
// the others, whose texts it returns.
func (p *Program) OnPrices() (onPrices *Program, others []string) {
	const prices = readsPrices | readsExtremes | readsChange | readsFit | readsTolerance
	var kept []*clause
	for _, c := range p.list() {
		if c.reads&^prices == 0 {
			kept = append(kept, c)
		} else {
			others = append(others, c.text)
		}
	}
	return programOf(kept), others
}
