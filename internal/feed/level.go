package feed

// level is the paths of a form that start from the same node. Most are a single
// key, and one pass over an object finds all of those.
type level struct {
	keys     []fieldPath
	initials [4]uint64 // a bit for the first byte of each of them
	longer   []fieldPath
}

type fieldPath struct {
	field field
	key   string
	steps []step
}

func (l *level) add(f field, steps []step) {
	if len(steps) != 1 || steps[0].kind != toKey || steps[0].key == "" {
		l.longer = append(l.longer, fieldPath{field: f, steps: steps})
		return
	}
	key := steps[0].key
	l.keys = append(l.keys, fieldPath{field: f, key: key})
	l.initials[key[0]>>6] |= 1 << (key[0] & 63)
}

// fill sets each field to the node that its path leads to from n, as follow would.
func (l *level) fill(d *document, n int32, values *[fieldCount]int32) {
	for i := range l.longer {
		values[l.longer[i].field] = d.follow(n, l.longer[i].steps)
	}
	for i := range l.keys {
		values[l.keys[i].field] = absent
	}
	if len(l.keys) == 0 || !d.is(n, kindObject) {
		return
	}
	for k, end := n+1, d.nodes[n].next; k < end; k = d.nodes[k+1].next {
		key := d.data[d.nodes[k].start:d.nodes[k].end]
		if d.nodes[k].escaped {
			mark := len(d.unescaped)
			key = d.text(k)
			d.unescaped = d.unescaped[:mark] // the key is not kept
		}
		if len(key) == 0 || l.initials[key[0]>>6]>>(key[0]&63)&1 == 0 {
			continue
		}
		for i := range l.keys {
			if p := &l.keys[i]; len(p.key) == len(key) && p.key[0] == key[0] && (len(key) == 1 || p.key == string(key)) {
				values[p.field] = k + 1
			}
		}
	}
}
