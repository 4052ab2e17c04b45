package schema

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"ctwatch/internal/secure"
	"ctwatch/internal/text"
)

const requestTimeout = 10 * time.Second

var errNotRegistered = errors.New("not in the registry")

// RegistryConfig says how to reach a schema registry.
type RegistryConfig struct {
	URL      string // may hold the user and password
	User     string
	Password secure.Secret
	Token    secure.Secret // a bearer token, in place of those two
	TLS      *tls.Config   // nil trusts the system's authorities
	Message  string        // if set, Avro and Protobuf values of other types are skipped
}

// client speaks the registry's REST protocol, for one caller at a time.
type client struct {
	RegistryConfig // its URL is without secrets, and fit for messages
	http           *http.Client
}

func newClient(c RegistryConfig) (*client, error) {
	u, err := url.Parse(c.URL)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || u.RawQuery != "" || u.Fragment != "" || strings.Contains(u.Path, "@") {
		// Neither the URL nor the parser's error is shown: they may hold a password.
		return nil, errors.New("the schema registry's address is not of the form http://host:8081 or https://host/path")
	}
	if u.User != nil && c.User == "" {
		c.User = u.User.Username()
	}
	if password, ok := u.User.Password(); ok && c.Password.Empty() {
		c.Password = secure.NewSecret(password)
	}
	switch {
	case c.TLS != nil && u.Scheme != "https":
		return nil, errors.New("the schema registry has TLS settings, but its address does not start with https://")
	case !c.Token.Empty() && c.User != "":
		return nil, errors.New("give the schema registry a user or a token, not both")
	case !c.Password.Empty() && c.User == "":
		return nil, errors.New("the schema registry has a password but no user")
	}
	u.User = nil
	c.URL = strings.TrimRight(u.String(), "/")
	// Schemas are fetched once each, so a connection is not worth keeping.
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: c.TLS, DisableKeepAlives: true}
	return &client{RegistryConfig: c, http: &http.Client{Transport: transport, Timeout: requestTimeout}}, nil
}

// document is a schema as the registry serves it.
type document struct {
	Source     string      `json:"schema"`
	Language   string      `json:"schemaType"`
	References []reference `json:"references"`
	Subject    string      `json:"subject"`
	name       string      // by which other schemas refer to it
}

// qualify puts a subject that d refers to in d's own context, such as :.md:,
// unless it names one.
func (d *document) qualify(subject string) string {
	rest, inContext := strings.CutPrefix(d.Subject, ":.")
	if !inContext || strings.HasPrefix(subject, ":.") {
		return subject
	}
	name, _, _ := strings.Cut(rest, ":")
	return ":." + name + ":" + subject
}

type reference struct {
	Name    string `json:"name"`
	Subject string `json:"subject"`
	Version int    `json:"version"`
}

// outage is a failure that says nothing about the schema asked for. A refused
// password is one too: the records are good, and must wait until it is mended.
type outage struct {
	url string
	err error
}

func (o *outage) Error() string { return fmt.Sprintf("schema registry %s: %v", o.url, o.err) }
func (o *outage) Unwrap() error { return o.err }

// schemaWithReferences returns a schema last, after all that it refers to, each
// of them after those that it refers to in turn.
func (c *client) schemaWithReferences(ctx context.Context, id schemaID, subject string) ([]*document, error) {
	var documents []*document
	seen := map[reference]bool{}
	var visit func(path, name string) error
	visit = func(path, name string) error {
		d, err := c.get(ctx, path)
		if err != nil {
			return err
		}
		for _, ref := range d.References {
			ref.Subject = d.qualify(ref.Subject)
			if seen[ref] {
				continue
			}
			seen[ref] = true
			if len(seen) > maxReferences {
				return fmt.Errorf("more references than the limit of %d", maxReferences)
			}
			// Deleting a subject leaves the records written with it readable.
			path := fmt.Sprintf("/subjects/%s/versions/%d?deleted=true", url.PathEscape(ref.Subject), ref.Version)
			if err := visit(path, ref.Name); err != nil {
				return fmt.Errorf("reference %s: %w", text.Excerpt(ref.Name), err)
			}
		}
		d.name, documents = name, append(documents, d)
		return nil
	}
	path, name := "/schemas/ids/"+id.String(), "schema-"+id.String()+".proto"
	if id.isGUID() {
		path = "/schemas/guids/" + id.String()
	}
	if subject != "" {
		// Subjects may be named after record types, and some registries then deny the id.
		if err := visit(path+"?subject="+url.QueryEscape(subject), name); len(seen) > 0 || !errors.Is(err, errNotRegistered) {
			return documents, err
		}
	}
	err := visit(path, name)
	return documents, err
}

func (c *client) get(ctx context.Context, path string) (*document, error) {
	status, body, err := c.request(ctx, path)
	if err != nil {
		if failed, ok := errors.AsType[*url.Error](err); ok {
			err = failed.Err
		}
		return nil, &outage{c.URL, err}
	}
	var answer struct {
		document
		Code int `json:"error_code"`
	}
	invalid := json.Unmarshal(body, &answer)
	switch {
	case status == http.StatusOK && len(body) > maxSchema:
		return nil, fmt.Errorf("larger than the limit of %d bytes", maxSchema)
	case status == http.StatusOK && invalid == nil && answer.Source != "":
		return &answer.document, nil
	// A wrong URL gives a 404 too, as does a proxy that has lost its backend. Only
	// the registry's own codes, 40401 to 40403, say that there is no such schema.
	case status == http.StatusNotFound && answer.Code/100 == http.StatusNotFound:
		return nil, fmt.Errorf("%w at %s", errNotRegistered, c.URL)
	case status == http.StatusOK || status == http.StatusNotFound:
		err = fmt.Errorf("the answer to GET %s (HTTP %d) is not a schema registry's", path, status)
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		err = fmt.Errorf("access refused (HTTP %d): check --schema-registry-user and its password, or the token", status)
	default:
		err = fmt.Errorf("HTTP %d %s", status, http.StatusText(status))
	}
	return nil, &outage{c.URL, err}
}

func (c *client) request(ctx context.Context, path string) (status int, body []byte, _ error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.URL+path, nil)
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Accept", "application/vnd.schemaregistry.v1+json, application/json")
	if c.User != "" {
		request.SetBasicAuth(c.User, c.Password.Reveal())
	} else if !c.Token.Empty() {
		request.Header.Set("Authorization", "Bearer "+c.Token.Reveal())
	}
	response, err := c.http.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	body, err = io.ReadAll(io.LimitReader(response.Body, maxSchema+1))
	return response.StatusCode, body, err
}
