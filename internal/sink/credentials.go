package sink

import (
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"ctwatch/internal/secure"
	"ctwatch/internal/text"
)

// credentials reads the file at each connection, so that it can be renewed.
// Unlike nats.UserCredentials, it takes any encoding of text, and never sends
// a file of some other secret to the server in place of a JWT.
func credentials(path string) nats.Option {
	return nats.UserJWT(func() (string, error) {
		jwt, _, err := readCredentials(path)
		return jwt, err
	}, func(nonce []byte) ([]byte, error) {
		_, key, err := readCredentials(path)
		if err != nil {
			return nil, err
		}
		defer key.Wipe()
		return key.Sign(nonce)
	})
}

func readCredentials(path string) (jwt string, key nkeys.KeyPair, err error) {
	if strings.Contains(path, "-----BEGIN") {
		return "", nil, errors.New("the NATS credentials setting holds the credentials; it takes the path of a file")
	}
	data, err := text.ReadFile(path, secure.MaxFileSize)
	if err != nil {
		return "", nil, fmt.Errorf("NATS credentials: %w", err)
	}
	if jwt, err = nkeys.ParseDecoratedJWT(data); err == nil {
		key, err = nkeys.ParseDecoratedUserNKey(data)
	}
	if err != nil || !strings.HasPrefix(jwt, "eyJ") {
		return "", nil, fmt.Errorf("%s is not a NATS credentials file, which holds a user's JWT and seed", path)
	}
	return jwt, key, nil
}
