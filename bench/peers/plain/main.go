// Plain is the consumer that most Go programs start from: kafka-go's Reader
// and encoding/json. It matches nothing.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"

	"ctwatch/bench/peers/probe"
)

func main() {
	broker := flag.String("brokers", "", "the Kafka broker")
	topic := flag.String("topic", "", "the topic to read from its start")
	flag.Parse()

	reader := kafka.NewReader(kafka.ReaderConfig{
		Brokers:        []string{*broker},
		Topic:          *topic,
		GroupID:        fmt.Sprint("plain-", os.Getpid()),
		IsolationLevel: kafka.ReadCommitted,
		MaxBytes:       10 << 20,
		QueueCapacity:  4096,
		CommitInterval: time.Second, // the default waits for a commit after every record
	})
	var ticks atomic.Int64
	probe.Serve(ticks.Load)
	log.Fatal(consume(reader, &ticks))
}

func consume(reader *kafka.Reader, ticks *atomic.Int64) error {
	ctx := context.Background()
	var tick struct {
		Symbol string    `json:"symbol"`
		Time   time.Time `json:"time"`
		Price  float64   `json:"price"`
		Size   float64   `json:"size"`
	}
	uncommitted := map[int]int{}
	for {
		message, err := reader.FetchMessage(ctx)
		if err != nil {
			return err
		}
		if err := json.Unmarshal(message.Value, &tick); err != nil {
			return err
		}
		ticks.Add(1)
		// ReadMessage would pass every record to the committing goroutine.
		uncommitted[message.Partition]++
		if uncommitted[message.Partition] == 10_000 {
			uncommitted[message.Partition] = 0
			if err := reader.CommitMessages(ctx, message); err != nil {
				return err
			}
		}
	}
}
