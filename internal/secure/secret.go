// Package secure loads what Kafka and NATS connections are secured with: TLS
// settings, and secrets that must stay out of logs and process listings.
package secure

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"ctwatch/internal/text"
)

// MaxFileSize bounds a file of secrets, keys or certificates, in bytes.
const MaxFileSize = 4 << 20

// Secret is a password or token. However it is printed or marshalled, even as
// an unexported field, the value does not show. The zero Secret is empty.
type Secret struct{ value *string }

// NewSecret wraps a value.
func NewSecret(value string) Secret { return Secret{&value} }

// Reveal returns the value, to hand to the library that needs it.
func (s Secret) Reveal() string {
	if s.value == nil {
		return ""
	}
	return *s.value
}

// Empty reports whether no secret was given.
func (s Secret) Empty() bool { return s.Reveal() == "" }

func (Secret) String() string { return "[secret]" }

// LoadSecret reads the file at path or, if path is empty, the environment
// variable. With neither, the secret is empty. Line ends and blank lines are
// dropped; spaces are part of the secret.
func LoadSecret(path, variable string) (Secret, error) {
	if path == "" {
		return NewSecret(strings.TrimRight(os.Getenv(variable), "\r\n")), nil
	}
	data, err := text.ReadFile(path, MaxFileSize)
	if unreadable, ok := errors.AsType[*fs.PathError](err); ok {
		// The path is left out: it may be the secret itself, put there by mistake.
		return Secret{}, fmt.Errorf("%w; give the path of a file that holds the secret, or set %s", unreadable.Err, variable)
	} else if err != nil {
		return Secret{}, err
	}
	lines := slices.DeleteFunc(strings.Split(string(data), "\n"), func(line string) bool { return strings.TrimSpace(line) == "" })
	switch len(lines) {
	case 0:
		return Secret{}, fmt.Errorf("%s is empty", path)
	case 1:
		return NewSecret(lines[0]), nil
	}
	return Secret{}, fmt.Errorf("%s has several lines; it should hold the secret alone", path)
}
