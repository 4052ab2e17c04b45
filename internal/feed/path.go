package feed

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"ctwatch/internal/text"
)

// step is one move along a path: to a key, to an index, or to every element.
type step struct {
	kind  stepKind
	key   string
	index int
}

type stepKind uint8

const (
	toKey stepKind = iota
	toIndex
	toEach
)

// path leads to a value. Its steps start from the element that its last [*]
// stands on, or from the record if it has none.
type path struct {
	source string
	arrays [][]step // the way to each [*], from the one before
	steps  []step
}

// parsePath reads the part of JSONPath that names one place: $.a.b, a[0], a[-1],
// a[*].b and ["a.b"]. The leading $ may be left out.
func parsePath(source string) (*path, error) {
	p := &path{source: source}
	rest, rooted := strings.CutPrefix(source, "$")
	if !rooted || rest != "" && rest[0] != '.' && rest[0] != '[' {
		if rest = source; !strings.HasPrefix(rest, "[") && !strings.HasPrefix(rest, ".") {
			rest = "." + rest
		}
	}
	for count := 0; rest != ""; count++ {
		s, after, err := cutStep(rest)
		if err == nil && count == MaxDepth {
			err = fmt.Errorf("more than %d steps", MaxDepth)
		}
		if err != nil {
			return nil, fmt.Errorf("path %s: %w", text.Excerpt(source), err)
		}
		if rest = after; s.kind == toEach {
			p.arrays, p.steps = append(p.arrays, p.steps), nil
		} else {
			p.steps = append(p.steps, s)
		}
	}
	return p, nil
}

func cutStep(s string) (_ step, rest string, _ error) {
	switch {
	case s[0] == '.':
		end := len(s)
		if i := strings.IndexAny(s[1:], ".["); i >= 0 {
			end = i + 1
		}
		switch s[1:end] {
		case "":
			return step{}, "", errors.New("a key is missing")
		case "*":
			return step{}, "", errors.New("write [*] for every element of an array")
		}
		return step{key: s[1:end]}, s[end:], nil
	case strings.HasPrefix(s, `["`), strings.HasPrefix(s, `['`):
		if key, rest, ok := strings.Cut(s[2:], s[1:2]+"]"); ok {
			return step{key: key}, rest, nil
		}
	case strings.HasPrefix(s, "[*]"):
		return step{kind: toEach}, s[3:], nil
	case s[0] == '[':
		inside, rest, closed := strings.Cut(s[1:], "]")
		if index, err := strconv.Atoi(inside); closed && err == nil {
			return step{kind: toIndex, index: index}, rest, nil
		}
	}
	return step{}, "", fmt.Errorf(`expected .key, [0], [*] or ["key"] at %s`, text.Excerpt(s))
}

// startsWith reports whether p's first step is to one of the keys.
func (p *path) startsWith(keys ...string) bool {
	steps := p.steps
	if len(p.arrays) > 0 {
		steps = p.arrays[0]
	}
	return len(steps) > 0 && slices.Contains(keys, steps[0].key)
}

// within reports whether p goes through no other arrays than outer does, so
// that it has one value for each value of outer.
func (p *path) within(outer *path) bool {
	return len(p.arrays) <= len(outer.arrays) &&
		slices.EqualFunc(p.arrays, outer.arrays[:len(p.arrays)], slices.Equal)
}

func (d *document) follow(n int32, steps []step) int32 {
	for i := range steps {
		if s := &steps[i]; s.kind == toKey {
			n = d.member(n, s.key)
		} else {
			n = d.element(n, s.index)
		}
	}
	return n
}
