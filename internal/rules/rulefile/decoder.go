package rulefile

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

// Version is the newest version of the file format.
const Version = 1

// Decoder reads rule files. The zero value is ready to use.
type Decoder struct{ yamlfile.Decoder }

// Each calls read for every item of the named section, such as "rules", in
// every document of files. It returns the Problems found on the way, if any.
func (d *Decoder) Each(files []File, section string, read func(*yaml.Node)) error {
	for _, file := range files {
		switch whole := (yamlfile.Position{File: file.Name}); {
		case file.Err != nil:
			d.Report(whole, "%v", file.Err)
		case len(bytes.TrimSpace(file.Text)) == 0:
			// A failed or unfinished write looks like this, and must not drop rules unseen.
			d.Report(whole, `the file is empty; delete it, or write "rules: []"`)
		default:
			d.Documents(file.Name, file.Text, func(root *yaml.Node) { d.readDocument(root, section, read) })
		}
	}
	return d.Err()
}

func (d *Decoder) readDocument(root *yaml.Node, section string, read func(*yaml.Node)) {
	if root.Kind != yaml.MappingNode {
		d.Errorf(root, `a rule file starts with "rules:", followed by a list of rules`)
		return
	}
	pairs := d.Pairs(root, "the file")
	for _, pair := range pairs {
		// The rest of a newer file would only give misleading problems.
		if pair.Key.Value == "version" && !d.readVersion(pair.Value) {
			return
		}
	}
	sections := []string{"version", "rules", "tests"}
	for _, pair := range pairs {
		if name := pair.Key.Value; name == section {
			items, _ := d.List(pair.Value, section)
			for _, item := range items {
				if !d.Exhausted() {
					read(item)
				}
				d.Subject = ""
			}
		} else if !slices.Contains(sections, name) && !strings.HasPrefix(name, "x-") {
			d.Errorf(pair.Key, "unknown section %s%s", text.Excerpt(name), yamlfile.Hint(name, sections))
		}
	}
}

func (d *Decoder) readVersion(n *yaml.Node) bool {
	word, ok := d.Text(n, "version")
	if !ok {
		return false
	}
	switch version, err := strconv.Atoi(word); {
	case err != nil || version < 1:
		d.Errorf(n, "version %s is not a version of the rule format; write %d", text.Excerpt(word), Version)
	case version > Version:
		d.Errorf(n, "version %d needs a newer ctwatch; this one reads version %d", version, Version)
	default:
		return true
	}
	return false
}
