//go:build integration

package kafka_test

import (
	"testing"

	"ctwatch/internal/testbed"
)

func init() {
	brokers["apache"] = func(t testing.TB, _ testbed.Options) *testbed.Kafka { return testbed.Apache(t) }
}
