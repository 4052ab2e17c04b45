"""Writes serializers.json: what Confluent's Python serializers register and send.

    pip install 'confluent-kafka[avro,protobuf,json]' grpcio-tools googleapis-common-protos msgpack
    python serializers.py > serializers.json

Every topic holds one trade: ACME at 101.25, at 2024-03-01T14:30:00Z.
"""

import base64
import importlib
import json
import pathlib
import site
import sys
import tempfile

import msgpack
from confluent_kafka import schema_registry as registry
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from grpc_tools import protoc

PROTO = """syntax = "proto3"; package desk;
import "google/type/datetime.proto"; import "google/type/money.proto"; import "google/type/latlng.proto";
import "google/type/dayofweek.proto";
message Quote { string symbol = 1; double price = 2; }
message Trade {
  string symbol = 1; google.type.Money price = 2; google.type.DateTime time = 3;
  google.type.LatLng venue_place = 4; google.type.DayOfWeek trade_day = 5; map<string, string> extra_tags = 6;
}"""
TRADE = {"symbol": "ACME", "price": 101.25, "time": 1709303400000}
IN_HEADER = {"schema.id.serializer": registry.header_schema_id_serializer}

client = registry.SchemaRegistryClient.new_client({"url": "mock://"})
topics = {}


def encode(data):
    return data and base64.b64encode(data).decode()


def send(topic, serializer, value, key_serializer=None):
    headers = []
    key = key_serializer and key_serializer({"ticker": "ACME"}, SerializationContext(topic, MessageField.KEY, headers))
    value = serializer(value, SerializationContext(topic, MessageField.VALUE, headers))
    headers = [{"Key": name, "Value": encode(data)} for name, data in headers]
    topics.setdefault(topic, []).append({"Key": encode(key), "Value": encode(value), "Headers": headers})


def avro(name, conf=None, **fields):
    fields = [{"name": name, **(kind if "default" in kind else {"type": kind})} for name, kind in fields.items()]
    return AvroSerializer(client, json.dumps({"type": "record", "name": name, "fields": fields}), conf=conf)


def compile_proto():
    with tempfile.TemporaryDirectory() as folder:
        pathlib.Path(folder, "desk.proto").write_text(PROTO)
        includes = [folder, site.getsitepackages()[0], pathlib.Path(protoc.__file__).with_name("_proto")]
        protoc.main(["protoc", *(f"-I{path}" for path in includes), f"--python_out={folder}", "desk.proto"])
        sys.path.append(folder)
        return importlib.import_module("desk_pb2")


lax = {"venue-code": {"type": ["string", "null"], "default": None}, "lots": {"type": "double", "default": "NaN"}}
send("avro-lax", avro("market-data.public.Trade", symbol="string", price="double", time="long", **lax), TRADE | {"lots": 1})
send("avro-header", avro("Trade", IN_HEADER, price="double", time="long"), TRADE, avro("Key", IN_HEADER, ticker="string"))
send("avro-types", avro("desk.Quote", symbol="string", price="double"), {"symbol": "ACME", "price": 1})
send("avro-types", avro("desk.Trade", symbol="string", price="double", time="long"), TRADE)
scaled = {"type": "record", "name": "io.debezium.data.VariableScaleDecimal", "fields": [{"name": "scale", "type": "int"}, {"name": "value", "type": "bytes"}]}
row = {"type": "record", "name": "Value", "fields": [{"name": "symbol", "type": "string"}, {"name": "price", "type": scaled}, {"name": "time", "type": "long"}]}
change = avro("Envelope", before=["null", row], after=["null", "Value"], source="string", op="string")
after = TRADE | {"price": {"scale": 2, "value": (10125).to_bytes(2)}}
send("debezium", change, {"after": after, "source": "desk", "op": "c"})
send("debezium", change, {"before": after, "source": "desk", "op": "d"})

desk = compile_proto()
local = {"year": 2024, "month": 3, "day": 1, "hours": 9, "minutes": 30}
for topic, conf, zone in [("proto", {}, {"time_zone": {"id": "America/New_York"}}), ("proto-header", IN_HEADER, {"utc_offset": {"seconds": -5 * 3600}})]:
    trade = desk.Trade(symbol="ACME", price={"units": 101, "nanos": 250000000}, time=local | zone, venue_place={"latitude": 40.7}, trade_day=5, extra_tags={"a": "b"})
    send(topic, ProtobufSerializer(desk.Quote, client, conf), desk.Quote(symbol="ACME", price=1))
    send(topic, ProtobufSerializer(desk.Trade, client, conf), trade)

send("json-header", JSONSerializer('{"title": "Trade", "type": "object"}', client, conf=IN_HEADER), TRADE)
send("msgpack", lambda value, _: msgpack.packb(value), TRADE | {"time": msgpack.Timestamp(1709303400)})

answers = {}
for subject in client.get_subjects():
    for version in client.get_versions(subject):
        found = client.get_version(subject, version)
        answers[f"/schemas/ids/{found.schema_id}"] = answers[f"/schemas/guids/{found.guid}"] = found.schema.to_dict()
json.dump({"Registry": answers, "Topics": topics}, sys.stdout, indent=1, sort_keys=True)
print()
