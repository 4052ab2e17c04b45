package web

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
)

// shapeReply is a built-in shape, and the part of a rule that a shape can bring.
type shapeReply struct {
	Name        string            `json:"name"`
	Description string            `json:"description,omitempty"`
	Patterns    [][]float64       `json:"patterns"`
	Tree        string            `json:"tree"`
	Sample      string            `json:"sample"`
	Where       string            `json:"where,omitempty"`
	Fit         *float64          `json:"fit,omitempty"`
	Levels      map[string]string `json:"levels,omitempty"`
	Breakout    string            `json:"breakout,omitempty"`
	Errors      []string          `json:"errors"`
}

type ruleReply struct {
	shapeReply
	Shape          string            `json:"shape,omitempty"`
	Symbols        []string          `json:"symbols"`
	Tolerance      float64           `json:"tolerance,omitempty"`
	Hours          string            `json:"hours,omitempty"`
	Timezone       string            `json:"timezone,omitempty"`
	Repeat         string            `json:"repeat"`
	Cooldown       string            `json:"cooldown,omitempty"`
	Severity       string            `json:"severity"`
	Labels         map[string]string `json:"labels"`
	SelectsNone    bool              `json:"selects_none"`
	Warming        bool              `json:"warming"`
	ShortSymbols   int               `json:"short_symbols"`
	AlertsByMinute []int             `json:"alerts_by_minute"`
}

type rulesReply struct {
	rulesStatus
	Time         time.Time   `json:"time"`
	CountedSince time.Time   `json:"counted_since,omitzero"`
	Rules        []ruleReply `json:"rules"`
}

func (s *Server) serveRules(w http.ResponseWriter, r *http.Request) {
	defer s.hub.use()()
	ctx, cancel := context.WithTimeout(r.Context(), storeTimeout)
	defer cancel()
	counted := s.hub.catchUp(ctx) == nil // the rules are worth showing even without their rates

	set := s.backend.Rules()
	body := rulesReply{rulesStatus: describeLoad(set), Time: time.Now().UTC(), Rules: []ruleReply{}}
	var counts map[string][]int
	if counted {
		counts, body.CountedSince = s.hub.counts.byRule(body.Time)
	}
	unmatched := map[string]bool{}
	for _, name := range set.Unmatched {
		unmatched[name] = true
	}
	for _, rule := range set.Rules {
		described := describeRule(rule)
		described.SelectsNone, described.AlertsByMinute = unmatched[rule.Name], orEmpty(counts[rule.Name])
		_, described.Warming = slices.BinarySearch(set.Warming, rule.Name)
		described.ShortSymbols = set.Short[rule.Name]
		body.Rules = append(body.Rules, described)
	}
	reply(w, http.StatusOK, body)
}

func describeRule(r *rules.Rule) ruleReply {
	d := ruleReply{
		shapeReply: shapeReply{
			Name: r.Name, Description: r.Source.Description, Where: r.Source.Where,
			Tree: r.Patterns[0].Tree.String(), Sample: r.Sample.String(),
			Fit: r.Fit, Levels: where.Sources(r.Levels), Breakout: r.BreakoutText(), Errors: r.Patterns[0].Errors.Differences(),
		},
		Shape: r.Source.Shape, Symbols: orEmpty(r.Symbols),
		Repeat: "once", Severity: r.Severity, Labels: r.Labels,
	}
	for _, p := range r.Patterns {
		d.Patterns = append(d.Patterns, p.Values)
	}
	if shape := r.Source.Definition; shape != nil {
		d.Description = cmp.Or(d.Description, shape.Description)
	}
	if r.Tolerance != 1 {
		d.Tolerance = r.Tolerance
	}
	if r.Sample.Hours != nil && (r.Sample.Method != series.Candles || !r.Sample.Hours.AllDay()) {
		d.Hours = r.Sample.Hours.String()
	}
	if zone := r.Source.Zone.String(); zone != "UTC" || d.Hours != "" {
		d.Timezone = zone
	}
	if r.Every {
		d.Repeat = "every"
	}
	if r.Cooldown > 0 {
		d.Cooldown = clock.FormatHours(r.Cooldown)
	}
	if d.Labels == nil {
		d.Labels = map[string]string{}
	}
	return d
}

func describeShapes(shapes []*rules.Shape) (described []shapeReply) {
	for _, s := range shapes {
		described = append(described, shapeReply{
			Name: s.Name, Description: s.Description, Patterns: s.Patterns, Tree: s.Tree.String(), Sample: s.Sample.String(),
			Where: s.Where, Fit: s.Fit, Levels: where.Sources(s.Levels), Breakout: s.BreakoutText(), Errors: s.Errors.Differences(),
		})
	}
	return described
}

func serveShapes(w http.ResponseWriter, _ *http.Request) {
	reply(w, http.StatusOK, map[string]any{"shapes": describeShapes(rules.Shapes()), "on_candles": describeShapes(rules.CandleShapes())})
}
