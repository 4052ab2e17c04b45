package schema_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/schema"
	"ctwatch/internal/secure"
)

type object = map[string]any

func refer(name, subject string) []object {
	return []object{{"name": name, "subject": subject, "version": 3}}
}

// registry serves the schemas below, and counts the requests.
type registry struct {
	documents map[string]object
	requests  atomic.Int32
	status    atomic.Int32 // if set, the answer to everything
}

func newRegistry(t *testing.T) *registry {
	file := func(path string) string { return string(must(os.ReadFile(path))) }
	descriptor := must(proto.Marshal(protodesc.ToFileDescriptorProto(compileProto(t, plainTradeProto))))
	return &registry{documents: map[string]object{
		"/schemas/ids/1": {"schema": tradeSchema},
		"/schemas/ids/2": {"schema": `["null","market.Trade"]`, "references": refer("market.Trade", "trade-value")},
		"/schemas/ids/3": {"schema": file(tradeProto), "schemaType": "PROTOBUF", "references": refer("market/common.proto", "market/common.proto")},
		"/schemas/ids/4": {"schema": `{"type":"object"}`, "schemaType": "JSON"},
		"/schemas/ids/5": {"schema": `syntax = "proto3"; message Key { string ticker = 1; }`, "schemaType": "PROTOBUF"},
		"/schemas/ids/6": {"schema": base64.StdEncoding.EncodeToString(descriptor), "schemaType": "PROTOBUF"},
		"/schemas/ids/7": {"schema": `{"type":"nonsense"}`},
		"/schemas/ids/8": {"schema": `"Loop"`, "references": refer("Loop", "loop")},
		"/schemas/ids/9": {"schema": `"Gone"`, "references": refer("Gone", "gone")},

		"/subjects/trade-value/versions/3":           {"schema": tradeSchema},
		"/subjects/market%2Fcommon.proto/versions/3": {"schema": file("testdata/protos/market/common.proto"), "schemaType": "PROTOBUF"},
		"/subjects/loop/versions/3":                  {"schema": `"Loop"`, "references": refer("Loop", "loop")},
	}}
}

func (r *registry) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	r.requests.Add(1)
	document := r.documents[request.URL.EscapedPath()]
	if status := r.status.Load(); status != 0 {
		http.Error(w, "<html>", int(status))
		return
	} else if document == nil {
		w.WriteHeader(http.StatusNotFound)
		document = object{"error_code": 40403, "message": "Schema not found"}
	}
	_ = json.NewEncoder(w).Encode(document)
}

func serve(t *testing.T, handler http.Handler) *schema.Registry {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return must(schema.NewRegistry(schema.RegistryConfig{URL: server.URL + "/"}))
}

func TestRegistry(t *testing.T) {
	server := newRegistry(t)
	client, trade := serve(t, server), tradeInAvro(new("AAPL"))
	cases := []struct {
		key, value []byte
		want       string
	}{
		{nil, frame(1, trade), tradeAsJSON},
		{nil, frame(2, []byte{2}, trade), tradeAsJSON},
		{nil, frame(3, []byte{0}, tradeInProto), protoTradeAsJSON},
		{nil, frame(3, []byte{4, 2, 0}, fillInProto), protoFillAsJSON},
		{nil, frame(4, []byte(tradeAsJSON)), tradeAsJSON},
		{nil, []byte(tradeAsJSON), tradeAsJSON},
		{frame(5, []byte{0}, nested(1, []byte("AAPL"))), frame(1, tradeInAvro(nil)), tradeAsJSON},
		{nil, frame(6, []byte{0}, tradeInProto), protoTradeAsJSON},
		{nil, frame(7, trade), "unknown_schema: schema 7: unknown primitive"},
		{nil, frame(8, trade), "unknown_schema: schema 8"},
		{nil, frame(9, trade), `unknown_schema: schema 9: reference "Gone": not in the registry`},
		{nil, frame(404, trade), "unknown_schema: schema 404: not in the registry"},
		{nil, trade, "malformed: the record lacks Confluent's framing"},
	}
	var partitions sync.WaitGroup
	for range 4 {
		partitions.Go(func() {
			for _, c := range cases {
				wantPart(t, decoded(t, client, c.key, c.value), c.want)
			}
		})
	}
	partitions.Wait()
	if got := server.requests.Load(); got != 14 {
		t.Errorf("%d requests for 10 ids and 4 references", got)
	}
}

func TestAnIDIsLookedUpInItsTopicsContext(t *testing.T) {
	answers := map[string]object{
		"/schemas/ids/1":                      {"schema": `"int"`},
		"/schemas/ids/1?subject=trades-key":   {"schema": `"boolean"`},
		"/schemas/ids/1?subject=trades-value": {"schema": `"Side"`, "subject": ":.md:trades-value", "references": refer("Side", "side")},

		"/subjects/:.md:side/versions/3?deleted=true": {"schema": `{"type":"enum","name":"Side","symbols":["BUY"]}`},
	}
	client := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer := answers[r.URL.RequestURI()]
		if answer == nil {
			w.WriteHeader(http.StatusNotFound)
			answer = object{"error_code": 40403}
		}
		_ = json.NewEncoder(w).Encode(answer)
	}))
	record := feed.Encoded{Bytes: frame(1, []byte{0}), Topic: "trades"}
	wantPart(t, string(must(client.AppendValue(t.Context(), nil, record))), `"BUY"`)
	wantPart(t, string(must(client.AppendKey(t.Context(), nil, record))), "false")
	record.Topic = "named-by-record"
	out := must(client.AppendValue(t.Context(), nil, record))
	wantPart(t, string(out), "0")
	if allocs := testing.AllocsPerRun(10, func() { must(client.AppendValue(t.Context(), out[:0], record)) }); allocs != 0 {
		t.Errorf("%v allocations a record", allocs)
	}
	_, err := client.AppendValue(t.Context(), nil, feed.Encoded{Bytes: []byte{0}, Frame: []byte{1, 2}})
	wantPart(t, describe("", err), "malformed: the record's header holds no schema id")
}

func TestOnlyTheRegistrysOwnWordRejectsARecord(t *testing.T) {
	server := newRegistry(t)
	client, record := serve(t, server), frame(1, tradeInAvro(new("AAPL")))
	for status, want := range map[int32]string{
		200: "is not a schema registry's", 404: "is not a schema registry's", 401: "access refused", 429: "HTTP 429", 503: "HTTP 503",
	} {
		server.status.Store(status)
		got := decoded(t, client, nil, record)
		wantPart(t, got, "outage: schema registry http://127.0.0.1")
		wantPart(t, got, want)
	}
	server.status.Store(0)
	wantPart(t, decoded(t, client, nil, record), tradeAsJSON)

	server.status.Store(503)
	wantPart(t, decoded(t, client, nil, record), tradeAsJSON)
	wantPart(t, decoded(t, client, frame(5, []byte{0}, nested(1, []byte("AAPL"))), frame(1, tradeInAvro(nil))), "outage")
}

func TestRegistryOverTLSWithCredentials(t *testing.T) {
	const secret = "s3cr3t"
	schemas := newRegistry(t)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user == "desk" && password == secret || r.Header.Get("Authorization") == "Bearer "+secret {
			schemas.ServeHTTP(w, r)
		} else {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	trust := &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AddCert(server.Certificate())
	with := func(userinfo string) string { return strings.Replace(server.URL, "//", "//"+userinfo+"@", 1) }

	for _, c := range []struct {
		config schema.RegistryConfig
		want   string
	}{
		{schema.RegistryConfig{URL: server.URL, TLS: trust, User: "desk", Password: secure.NewSecret(secret)}, tradeAsJSON},
		{schema.RegistryConfig{URL: server.URL, TLS: trust, Token: secure.NewSecret(secret)}, tradeAsJSON},
		{schema.RegistryConfig{URL: with("desk:" + secret), TLS: trust}, tradeAsJSON},
		{schema.RegistryConfig{URL: with("other:" + secret), TLS: trust}, "access refused"},
		{schema.RegistryConfig{URL: with("desk:" + secret)}, "certificate"},
		{schema.RegistryConfig{URL: with("desk:" + secret + "/%"), TLS: trust}, "not of the form"},
		{schema.RegistryConfig{URL: strings.Replace(server.URL, "https", "http", 1), TLS: trust}, "does not start with https"},
		{schema.RegistryConfig{URL: server.URL, Password: secure.NewSecret(secret)}, "no user"},
	} {
		client, err := schema.NewRegistry(c.config)
		got := describe("", err)
		if err == nil {
			got = decoded(t, client, nil, frame(1, tradeInAvro(new("AAPL"))))
		}
		if wantPart(t, got, c.want); strings.Contains(got, secret) {
			t.Errorf("the secret shows: %s", got)
		}
	}
}
