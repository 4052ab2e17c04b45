package stream

import (
	"fmt"
	"strings"
	"testing"
)

func TestAddresses(t *testing.T) {
	got, err := Addresses([]string{"kafka", " a.example:19092 ", "", "[::1]"})
	if want := "[kafka:9092 a.example:19092 [::1]:9092]"; fmt.Sprint(got) != want || err != nil {
		t.Errorf("got %v, %v; want %s", got, err, want)
	}
	for _, bad := range []string{"", ":9092", "kafka:", "kafka:port", "kafka:99999", "PLAINTEXT://kafka:9092", "a b:1", "me:hunter2@kafka:9092"} {
		if got, err := Addresses([]string{bad}); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gives %v, %v", bad, got, err)
		}
	}
}
