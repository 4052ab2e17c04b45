//go:build integration

package kafka_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
)

// feedWith runs a producer once for each codec, on lines of key|value, and
// wants every symbol's alert from ctwatch run, and its key in the partition
// that ctwatch's own producer chooses.
func feedWith(t *testing.T, command func(b *bed, codec string) *exec.Cmd) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		const partitions = 3
		b.create(partitions)
		w := b.watch(b.kafka.Addr())
		var symbols []string
		for _, codec := range stream.CodecNames {
			var lines strings.Builder
			for i := range 200 { // more than one block of snappy or lz4
				symbol := fmt.Sprintf("%s-%0100d", codec, i)
				symbols = append(symbols, symbol)
				for _, value := range dip(symbol) {
					fmt.Fprintf(&lines, "%s|%s\n", symbol, value)
				}
			}
			cmd := command(b, codec)
			cmd.Stdin = strings.NewReader(lines.String())
			if stdout, stderr, code := testbed.Run(b, cmd); code != 0 {
				b.Fatalf("%s: exit %d\n%s%s", codec, code, stdout, stderr)
			}
		}
		w.alerts(symbols...)

		theirs := b.sizes(partitions)
		b.topic += "-ours"
		b.create(partitions)
		producer := b.producer(stream.ProducerConfig{})
		for _, symbol := range symbols {
			for range dip(symbol) {
				b.check(producer.Produce(b.ctx, []byte(symbol), nil, 0))
			}
		}
		b.check(producer.Flush(b.ctx))
		if ours := b.sizes(partitions); ours != theirs {
			b.Errorf("the same keys fill the partitions to %s here and %s there", ours, theirs)
		}
	})
}

func (b *bed) sizes(partitions int) (sizes string) {
	client := b.dial()
	for partition := range partitions {
		held, err := client.Offsets(b.ctx, b.source(partition))
		b.check(err)
		sizes += fmt.Sprint(" ", held.End)
	}
	return sizes
}

func TestKcatFeedsRun(t *testing.T) {
	feedWith(t, func(b *bed, codec string) *exec.Cmd {
		return exec.Command("kcat", "-P", "-b", b.kafka.Addr(), "-t", b.topic, "-K", "|", "-z", codec, "-X", "partitioner=murmur2_random", "-X", "linger.ms=200")
	})
}

func TestJavaConsoleProducerFeedsRun(t *testing.T) {
	feedWith(t, func(b *bed, codec string) *exec.Cmd {
		cmd, err := testbed.JavaTool(b.ctx, "org.apache.kafka.tools.ConsoleProducer", "--bootstrap-server", b.kafka.Addr(), "--topic", b.topic,
			"--compression-codec", codec, "--batch-size", "200000", "--reader-property", "parse.key=true", "--reader-property", "key.separator=|")
		b.check(err)
		return cmd
	})
}
