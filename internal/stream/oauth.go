package stream

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"ctwatch/internal/secure"
	"ctwatch/internal/text"
)

// Tokens gives the token for an authentication that is about to begin.
type Tokens func(context.Context) (secure.Secret, error)

// ClientCredentials says where and how to ask for tokens (RFC 6749, section 4.4).
type ClientCredentials struct {
	URL, ID string
	Secret  secure.Secret
	Scopes  []string
	TLS     *tls.Config
	Timeout time.Duration
}

// Tokens renews a token halfway through its life, and goes on with the old one
// while the endpoint is away.
func (c ClientCredentials) Tokens() Tokens {
	const unstatedLife = time.Minute
	config := &clientcredentials.Config{TokenURL: c.URL, ClientID: c.ID, ClientSecret: c.Secret.Reveal(), Scopes: c.Scopes}
	client := &http.Client{
		Timeout: c.Timeout, Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: c.TLS, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }, // the secret goes nowhere else
	}
	var mu sync.Mutex
	var token secure.Secret
	var failure error
	var renew, expiry time.Time
	return func(ctx context.Context) (secure.Secret, error) {
		mu.Lock()
		defer mu.Unlock()
		if time.Now().After(renew) {
			fresh, err := config.Token(context.WithValue(ctx, oauth2.HTTPClient, client))
			now := time.Now()
			if ctx.Err() != nil {
				return secure.Secret{}, ctx.Err()
			} else if err != nil {
				failure, renew = tokenError(err), now.Add(time.Second)
			} else {
				token, failure, expiry = secure.NewSecret(fresh.AccessToken), nil, fresh.Expiry
				if expiry.IsZero() {
					expiry = now.Add(unstatedLife)
				}
				renew = now.Add(expiry.Sub(now) / 2)
			}
		}
		if failure != nil && time.Now().After(expiry) {
			return secure.Secret{}, failure
		}
		return token, nil
	}
}

// tokenError leaves out the response's body and the URL, which may hold secrets.
func tokenError(err error) error {
	if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return fmt.Errorf("--kafka-oauth-url answers %d %s; check --kafka-user, the password and --kafka-oauth-scope", refused.Response.StatusCode, text.Excerpt(refused.ErrorCode))
	} else if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err
	}
	return fmt.Errorf("asking --kafka-oauth-url: %w", err)
}

// bearer is SASL OAUTHBEARER (RFC 7628).
type bearer struct {
	tokens     Tokens
	extensions string
}

var (
	bearerToken    = regexp.MustCompile(`^[!-~]+$`)
	extensionName  = regexp.MustCompile(`^[A-Za-z]+$`)
	extensionValue = regexp.MustCompile(`^[ -~]+$`)
)

// NewOAuthBearer returns the mechanism OAUTHBEARER, for Config.SASL.
func NewOAuthBearer(tokens Tokens, extensions map[string]string) (sasl.Mechanism, error) {
	b := bearer{tokens: tokens}
	for _, name := range slices.Sorted(maps.Keys(extensions)) {
		if name == "auth" || !extensionName.MatchString(name) || !extensionValue.MatchString(extensions[name]) {
			return nil, fmt.Errorf("SASL extension %s: its name is letters, other than auth, and its value printable ASCII", text.Excerpt(name))
		}
		b.extensions += name + "=" + extensions[name] + "\x01"
	}
	return b, nil
}

func (bearer) Name() string { return "OAUTHBEARER" }

func (b bearer) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	token, err := b.tokens(ctx)
	if err == nil && !bearerToken.MatchString(token.Reveal()) {
		err = errors.New("it holds a space, or a character that is not printable ASCII")
	}
	if err != nil {
		return nil, nil, unavailable{fmt.Errorf("no token for Kafka: %w", err)}
	}
	return b, []byte("n,,\x01auth=Bearer " + token.Reveal() + "\x01" + b.extensions + "\x01"), nil
}

// Next takes any challenge for the refusal that it is.
func (bearer) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	if len(challenge) > 0 {
		return false, nil, errors.New("the token is refused")
	}
	return true, nil, nil
}
