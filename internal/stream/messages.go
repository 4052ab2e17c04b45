package stream

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/segmentio/kafka-go/protocol"
)

// These messages are missing from kafka-go, or stop there before topic ids. Its
// codec reads their layout from the tags, and a field named _ marks the versions
// with compact lengths. They replace kafka-go's own in the whole program, which
// therefore cannot use its Client.
func init() {
	protocol.Register(&metadataRequest{}, &metadataResponse{})
	protocol.Register(&fetchRequest{}, &fetchResponse{})
	protocol.Register(&epochEndRequest{}, &epochEndResponse{})
}

func (*metadataRequest) ApiKey() protocol.ApiKey  { return protocol.Metadata }
func (*metadataResponse) ApiKey() protocol.ApiKey { return protocol.Metadata }
func (*fetchRequest) ApiKey() protocol.ApiKey     { return protocol.Fetch }
func (*fetchResponse) ApiKey() protocol.ApiKey    { return protocol.Fetch }
func (*epochEndRequest) ApiKey() protocol.ApiKey  { return protocol.OffsetForLeaderEpoch }
func (*epochEndResponse) ApiKey() protocol.ApiKey { return protocol.OffsetForLeaderEpoch }

type metadataRequest struct {
	_                 struct{}   `kafka:"min=v9,max=v10,tag"`
	Topics            []topicRef `kafka:"min=v4,max=v10,nullable"` // nil for all
	Create            bool       `kafka:"min=v4,max=v10"`
	ClusterOperations bool       `kafka:"min=v8,max=v10"`
	TopicOperations   bool       `kafka:"min=v8,max=v10"`
}

type topicRef struct {
	ID   wireID `kafka:"min=v10,max=v10"`
	Name string `kafka:"min=v4,max=v10"`
}

type metadataResponse struct {
	_              struct{} `kafka:"min=v9,max=v10,tag"`
	ThrottleTimeMs int32    `kafka:"min=v4,max=v10"`
	Brokers        []struct {
		ID   int32  `kafka:"min=v4,max=v10"`
		Host string `kafka:"min=v4,max=v10"`
		Port int32  `kafka:"min=v4,max=v10"`
		Rack string `kafka:"min=v4,max=v10,nullable"`
	} `kafka:"min=v4,max=v10"`
	Cluster           string          `kafka:"min=v4,max=v10,nullable"`
	Controller        int32           `kafka:"min=v4,max=v10"`
	Topics            []topicMetadata `kafka:"min=v4,max=v10"`
	ClusterOperations int32           `kafka:"min=v8,max=v10"`
}

type topicMetadata struct {
	ErrorCode  int16  `kafka:"min=v4,max=v10"`
	Name       string `kafka:"min=v4,max=v10"`
	ID         wireID `kafka:"min=v10,max=v10"`
	Internal   bool   `kafka:"min=v4,max=v10"`
	Partitions []struct {
		ErrorCode int16     `kafka:"min=v4,max=v10"`
		Partition int32     `kafka:"min=v4,max=v10"`
		Leader    int32     `kafka:"min=v4,max=v10"`
		Epoch     wireEpoch `kafka:"min=v7,max=v10"`
		Replicas  []int32   `kafka:"min=v4,max=v10"`
		InSync    []int32   `kafka:"min=v4,max=v10"`
		Offline   []int32   `kafka:"min=v5,max=v10"`
	} `kafka:"min=v4,max=v10"`
	Operations int32 `kafka:"min=v8,max=v10"`
}

type fetchRequest struct {
	_            struct{}     `kafka:"min=v12,max=v13,tag"`
	Replica      int32        `kafka:"min=v4,max=v13"`
	MaxWaitMs    int32        `kafka:"min=v4,max=v13"`
	MinBytes     int32        `kafka:"min=v4,max=v13"`
	MaxBytes     int32        `kafka:"min=v4,max=v13"`
	Isolation    int8         `kafka:"min=v4,max=v13"`
	Session      int32        `kafka:"min=v7,max=v13"`
	SessionEpoch int32        `kafka:"min=v7,max=v13"`
	Topics       []fetchTopic `kafka:"min=v4,max=v13"`
	Forgotten    []int32      `kafka:"min=v7,max=v13"` // always empty
	Rack         string       `kafka:"min=v11,max=v13"`
}

type fetchTopic struct {
	Name       string           `kafka:"min=v4,max=v12"`
	ID         wireID           `kafka:"min=v13,max=v13"`
	Partitions []fetchPartition `kafka:"min=v4,max=v13"`
}

type fetchPartition struct {
	Partition   int32 `kafka:"min=v4,max=v13"`
	LeaderEpoch int32 `kafka:"min=v9,max=v13"`
	Offset      int64 `kafka:"min=v4,max=v13"`
	LastEpoch   int32 `kafka:"min=v12,max=v13"`
	LogStart    int64 `kafka:"min=v5,max=v13"`
	MaxBytes    int32 `kafka:"min=v4,max=v13"`
}

type fetchResponse struct {
	_              struct{} `kafka:"min=v12,max=v13,tag"`
	ThrottleTimeMs int32    `kafka:"min=v4,max=v13"`
	ErrorCode      int16    `kafka:"min=v7,max=v13"`
	Session        int32    `kafka:"min=v7,max=v13"`
	Topics         []struct {
		Name       string        `kafka:"min=v4,max=v12"`
		ID         wireID        `kafka:"min=v13,max=v13"`
		Partitions []fetchAnswer `kafka:"min=v4,max=v13"`
	} `kafka:"min=v4,max=v13"`
}

// fetchAnswer is one partition's part of a fetchResponse.
type fetchAnswer struct {
	Partition      int32                `kafka:"min=v4,max=v13"`
	ErrorCode      int16                `kafka:"min=v4,max=v13"`
	HighWatermark  int64                `kafka:"min=v4,max=v13"`
	Stable         int64                `kafka:"min=v4,max=v13"` // the end of the committed records
	LogStart       int64                `kafka:"min=v5,max=v13"`
	Aborted        []abortedTransaction `kafka:"min=v4,max=v13"`
	ReadReplica    int32                `kafka:"min=v11,max=v13"`
	Batches        wireBatches          `kafka:"min=v4,max=v11"`
	CompactBatches compactBatches       `kafka:"min=v12,max=v13"`
}

// abortedTransaction is where a transaction that was rolled back began.
type abortedTransaction struct {
	Producer int64 `kafka:"min=v4,max=v13"`
	First    int64 `kafka:"min=v4,max=v13"`
}

// epochEndRequest is OffsetForLeaderEpoch, in the first version that needs no
// permission on the cluster.
type epochEndRequest struct {
	Replica int32           `kafka:"min=v3,max=v3"`
	Topics  []epochEndTopic `kafka:"min=v3,max=v3"`
}

type epochEndTopic struct {
	Name       string              `kafka:"min=v3,max=v3"`
	Partitions []epochEndPartition `kafka:"min=v3,max=v3"`
}

type epochEndPartition struct {
	Partition   int32 `kafka:"min=v3,max=v3"`
	LeaderEpoch int32 `kafka:"min=v3,max=v3"`
	Epoch       int32 `kafka:"min=v3,max=v3"`
}

type epochEndResponse struct {
	ThrottleTimeMs int32 `kafka:"min=v3,max=v3"`
	Topics         []struct {
		Name       string `kafka:"min=v3,max=v3"`
		Partitions []struct {
			ErrorCode int16 `kafka:"min=v3,max=v3"`
			Partition int32 `kafka:"min=v3,max=v3"`
			Epoch     int32 `kafka:"min=v3,max=v3"`
			End       int64 `kafka:"min=v3,max=v3"`
		} `kafka:"min=v3,max=v3"`
	} `kafka:"min=v3,max=v3"`
}

// wireID is a TopicID as the codec takes it.
type wireID TopicID

func (id *wireID) WriteTo(w io.Writer) (int64, error) {
	n, err := w.Write(id[:])
	return int64(n), err
}

func (id *wireID) ReadFrom(r io.Reader) (int64, error) {
	n, err := io.ReadFull(r, id[:])
	return int64(n), err
}

// wireEpoch is a leader epoch plus one, so that a missing field means none.
type wireEpoch int32

func (e wireEpoch) value() int32 { return int32(e) - 1 }

func (e *wireEpoch) ReadFrom(r io.Reader) (int64, error) {
	err := binary.Read(r, binary.BigEndian, (*int32)(e))
	*e++
	return 4, err
}

// wireBatches and compactBatches read a partition's batches from the socket
// straight into a pooled buffer, which is nil if there are none.
type (
	wireBatches    struct{ buffer *buffer }
	compactBatches wireBatches
)

func (b *wireBatches) ReadFrom(r io.Reader) (int64, error) {
	var size int32
	if err := binary.Read(r, binary.BigEndian, &size); err != nil {
		return 0, err
	}
	return b.fill(r, uint64(max(size, 0)))
}

func (b *compactBatches) ReadFrom(r io.Reader) (int64, error) {
	size, err := binary.ReadUvarint(r.(io.ByteReader))
	if err != nil {
		return 0, err
	}
	return (*wireBatches)(b).fill(r, max(size, 1)-1)
}

func (b *wireBatches) fill(r io.Reader, size uint64) (int64, error) {
	switch {
	case size == 0:
		return 0, nil
	case size > MaxResponse:
		return 0, fmt.Errorf("its answer claims %d bytes of records", size)
	}
	b.buffer = newBuffer(int(size))
	n, err := io.ReadFull(r, b.buffer.data)
	return int64(n), err
}
