package notify

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/rules"
	"ctwatch/internal/secure"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

const maxReceivers = 100

var (
	fieldNames = append([]string{
		"name", "secret", "rules", "symbols", "severity", "labels", "min_fit", "max_age", "timeout", "resolve_after",
	}, Kinds...)
	severities   = []string{"info", "warning", "critical"}
	receiverName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)
)

// ReadSettings reads the notify section of the settings, and the secrets that
// it points to. Problems are recorded in d. None quotes what may be a secret.
// A receiver without a max_age gets maxAge.
func ReadSettings(d *yamlfile.Decoder, section *yaml.Node, maxAge time.Duration) (receivers []*Receiver) {
	const form = "write a list of receivers, each as - {name: NAME, slack: URL}, or with webhook or alertmanager"
	if section.Kind != yaml.SequenceNode {
		d.Errorf(section, form)
		return nil
	}
	entries, _ := d.List(section, "the receivers")
	if len(entries) > maxReceivers {
		d.Errorf(section, "there are more than the limit of %d receivers", maxReceivers)
		return nil
	}
	for _, entry := range entries {
		if yamlfile.Resolve(entry).Kind != yaml.MappingNode {
			d.Errorf(entry, form)
			continue
		}
		r := readReceiver(d, entry, maxAge)
		if r.Name != "" && slices.ContainsFunc(receivers, func(other *Receiver) bool { return other.Name == r.Name }) {
			d.Errorf(entry, "two receivers are named %s", r.Name)
		}
		receivers = append(receivers, r)
	}
	return receivers
}

func readReceiver(d *yamlfile.Decoder, entry *yaml.Node, maxAge time.Duration) *Receiver {
	pairs := slices.DeleteFunc(d.Pairs(entry, "a receiver"), func(p yamlfile.Pair) bool {
		joined := strings.Contains(p.Key.Value, ":") || strings.Contains(p.Key.Value, keyPrefix)
		if joined {
			d.Errorf(p.Key, "a field needs a name, a colon and a space before its value")
		}
		return joined
	})
	fields := d.Fields(pairs, fieldNames)
	r := readDestination(d, entry, fields)
	r.Name, r.MaxAge = "", maxAge
	if n := fields["name"]; n != nil && receiverName.MatchString(yamlfile.Resolve(n).Value) {
		r.Name = yamlfile.Resolve(n).Value
	} else {
		d.Errorf(entry, "a receiver needs a name of 1 to 64 letters, digits, - or _")
	}
	r.Filter = readFilter(d, fields)
	for name, kind := range map[string]string{"secret": Webhook, "resolve_after": Alertmanager} {
		if fields[name] != nil && r.Kind != "" && r.Kind != kind {
			d.Errorf(fields[name], "%s is only for %s", name, kind)
		}
	}
	if n := fields["secret"]; n != nil {
		secret, err := readSecret(n)
		if err == nil {
			err = r.SignWith(secret)
		}
		if err != nil {
			d.Errorf(n, "secret: %v", err)
		}
	}
	duration := func(name string, into *time.Duration, positive bool) {
		if n := fields[name]; n != nil {
			span, ok := d.Duration(n, name)
			if ok && positive && span == 0 {
				d.Errorf(n, "%s must be more than 0", name)
			}
			*into = span
		}
	}
	duration("max_age", &r.MaxAge, false)
	duration("timeout", &r.Timeout, true)
	duration("resolve_after", &r.ResolveAfter, true)
	return r
}

func readDestination(d *yamlfile.Decoder, entry *yaml.Node, fields map[string]*yaml.Node) *Receiver {
	kinds := slices.DeleteFunc(slices.Clone(Kinds), func(kind string) bool { return fields[kind] == nil })
	if len(kinds) != 1 {
		d.Errorf(entry, "a receiver has exactly one of %s", strings.Join(Kinds, ", "))
		return &Receiver{}
	}
	var r *Receiver
	address, err := readSecret(fields[kinds[0]])
	if err == nil {
		r, err = NewReceiver(kinds[0], address)
	}
	if err != nil {
		d.Errorf(fields[kinds[0]], "%s: %v", kinds[0], err)
		return &Receiver{}
	}
	return r
}

var variableName = regexp.MustCompile(`^[A-Z_][A-Z0-9_]*$`)

// readSecret reads a value, {file: PATH} or {env: NAME}.
func readSecret(n *yaml.Node) (secure.Secret, error) {
	n = yamlfile.Resolve(n)
	if n.Kind == yaml.ScalarNode {
		return secure.NewSecret(n.Value), nil
	}
	if n.Kind == yaml.MappingNode && len(n.Content) == 2 {
		switch source, name := n.Content[0].Value, yamlfile.Resolve(n.Content[1]).Value; {
		case source == "file" && name != "":
			return secure.LoadSecret(name, "{env: NAME}")
		case source == "env":
			secret, err := secure.LoadSecret("", name)
			if !variableName.MatchString(name) {
				name = "that env names" // it may be the secret itself
			}
			if secret.Empty() {
				err = fmt.Errorf("the variable %s is not set", name)
			}
			return secret, err
		}
	}
	return secure.Secret{}, errors.New("write the value, {file: PATH} or {env: NAME}")
}

func readFilter(d *yamlfile.Decoder, fields map[string]*yaml.Node) Filter {
	list := func(n *yaml.Node, what string) []*yaml.Node {
		if n == nil {
			return nil
		}
		nodes, ok := d.OneOrList(n, what)
		if ok && len(nodes) == 0 {
			d.Errorf(n, "%s is an empty list; leave it out to pass every alert", what)
		}
		return nodes
	}
	globs := func(n *yaml.Node, what string) (s rules.Selector) {
		for _, node := range list(n, what) {
			glob, _ := d.Text(node, what)
			s = append(s, glob)
		}
		return s
	}
	f := Filter{Rules: globs(fields["rules"], "rules"), Symbols: globs(fields["symbols"], "symbols")}
	for _, n := range list(fields["severity"], "severity") {
		i, _ := d.Choice(n, "severity", severities)
		f.Severities = append(f.Severities, severities[i])
	}
	if n := fields["labels"]; n != nil {
		f.Labels = map[string]rules.Selector{}
		for _, pair := range d.Pairs(n, "labels") {
			f.Labels[pair.Key.Value] = globs(pair.Value, "label "+text.Excerpt(pair.Key.Value))
		}
	}
	if n := fields["min_fit"]; n != nil {
		least, _ := d.Number(n, "min_fit")
		if least < -1 || least > 1 {
			d.Errorf(n, "min_fit is between -1 and 1")
		}
		f.MinFit = &least
	}
	return f
}
