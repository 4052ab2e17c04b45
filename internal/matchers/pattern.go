package matchers

import "slices"

// The bounds on a pattern's length. With errors it needs MinInexact points.
const (
	MinPoints  = 2
	MinInexact = 3
	MaxPoints  = 512
)

// Kind is a way in which a window can match. Lower kinds take precedence.
type Kind uint8

// The kinds of match.
const (
	Exact Kind = iota
	Swap
	Mismatch
	Insertion
	Deletion
	NumKinds = 5
)

// KindNames spells each Kind as rules and alerts do.
var KindNames = []string{"exact", "swap", "mismatch", "insertion", "deletion"}

func (k Kind) String() string { return KindNames[k] }

// ParseKind is the inverse of String.
func ParseKind(name string) (Kind, bool) { return parse[Kind](KindNames, name) }

// WindowLen is the length of a window that matches a pattern of m points.
func (k Kind) WindowLen(m int) int {
	switch k {
	case Insertion:
		return m + 1
	case Deletion:
		return m - 1
	default:
		return m
	}
}

// Intact is the number of a pattern's m points that lie before or after the difference.
func (k Kind) Intact(m int) int { return m - [NumKinds]int{Swap: 2, Mismatch: 1, Deletion: 1}[k] }

// Kinds is a set of kinds.
type Kinds uint8

// AllErrors allows every kind of difference.
const AllErrors Kinds = 1<<Swap | 1<<Mismatch | 1<<Insertion | 1<<Deletion

// Has reports whether k is in the set.
func (s Kinds) Has(k Kind) bool { return s>>k&1 != 0 }

// With returns the set with k added.
func (s Kinds) With(k Kind) Kinds { return s | 1<<k }

// Differences names the kinds in the set other than Exact. It is never nil, so JSON has a list.
func (s Kinds) Differences() []string {
	names := []string{}
	for kind := Swap; kind < NumKinds; kind++ {
		if s.Has(kind) {
			names = append(names, kind.String())
		}
	}
	return names
}

// Tree says which Cartesian trees must match.
type Tree uint8

// The min tree compares troughs, the max tree peaks.
const (
	Min Tree = iota
	Max
	Both
)

// TreeNames spells each Tree as rules do.
var TreeNames = []string{"min", "max", "both"}

func (t Tree) String() string { return TreeNames[t] }

// ParseTree is the inverse of String.
func ParseTree(name string) (Tree, bool) { return parse[Tree](TreeNames, name) }

// Pattern is a shape to look for. Only the order of its values counts.
type Pattern struct {
	Values []float64
	Tree   Tree
	Errors Kinds // the differences allowed; an exact match always is
}

func parse[T ~uint8](names []string, name string) (T, bool) {
	i := slices.Index(names, name)
	return T(max(i, 0)), i >= 0
}
