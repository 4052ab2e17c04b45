package notify

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"ctwatch/internal/secure"
)

const keyPrefix = "whsec_"

// SignWith makes a webhook sign its requests as Standard Webhooks specifies.
// The secret may hold several keys with spaces between, for a change of key.
func (r *Receiver) SignWith(secret secure.Secret) error {
	invalid := errors.New("a key is " + keyPrefix + " and 24 to 64 bytes in base64; make one with: echo " + keyPrefix + "$(openssl rand -base64 32)")
	for word := range strings.FieldsSeq(secret.Reveal()) {
		key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(word, keyPrefix))
		if err != nil || len(key) < 24 || len(key) > 64 {
			return invalid
		}
		r.keys = append(r.keys, secure.NewSecret(string(key)))
	}
	if r.keys == nil {
		return invalid
	}
	return nil
}

// composeWebhook sends one alert, as it is stored.
func composeWebhook(r *Receiver, items []item, now time.Time) message {
	it, header := items[0], http.Header{}
	header.Set("Webhook-Id", it.ID.String())
	header.Set("Webhook-Timestamp", strconv.FormatInt(now.Unix(), 10))
	var signatures []string
	for _, key := range r.keys {
		mac := hmac.New(sha256.New, []byte(key.Reveal()))
		fmt.Fprintf(mac, "%s.%d.%s", it.ID, now.Unix(), it.json)
		signatures = append(signatures, "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	if signatures != nil {
		header.Set("Webhook-Signature", strings.Join(signatures, " "))
	}
	if age := r.lateBy(it, now); age > 0 {
		header.Set("Ctwatch-Late", fmt.Sprintf("%.0f", math.Ceil(age.Seconds())))
	}
	return message{body: it.json, header: header, alerts: 1}
}
