package ctwatch.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.CheckpointingOptions;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.CoreOptions;
import org.apache.flink.configuration.JobManagerOptions;
import org.apache.flink.configuration.MemorySize;
import org.apache.flink.configuration.PipelineOptions;
import org.apache.flink.configuration.RestOptions;
import org.apache.flink.configuration.RestartStrategyOptions;
import org.apache.flink.configuration.StateBackendOptions;
import org.apache.flink.configuration.TaskManagerOptions;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.KafkaSourceBuilder;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.ParameterTool;

/**
 * Runs one job on a local mini-cluster. Its arguments are --job desk|scan|cep, --brokers, --topic,
 * --rules FILE, --dir FOLDER (for alerts and checkpoints), --parallelism, --checkpoint-ms, and
 * --bounded to stop at the topic's end.
 */
public final class Main {
  /** The ticks handled by all subtasks, which share one JVM in a mini-cluster. */
  static final LongAdder TICKS = new LongAdder();

  private Main() {}

  /** Runs the job until its input ends or standard input closes. */
  public static void main(String[] words) throws Exception {
    ParameterTool args = ParameterTool.fromArgs(words);
    List<String> rules = Files.readAllLines(Path.of(args.getRequired("rules")));

    StreamExecutionEnvironment env = StreamExecutionEnvironment.createLocalEnvironment(settings(args));
    KeyedStream<Tick, String> ticks =
        env.fromSource(source(args), WatermarkStrategy.noWatermarks(), "ticks")
            .keyBy(tick -> tick.symbol, Types.STRING);
    DataStream<String> alerts =
        switch (args.getRequired("job")) {
          case "desk" -> ticks.process(new DeskFunction(rules));
          case "scan" -> ticks.process(new ScanFunction(rules.stream().map(Rule::parse).toArray(Rule[]::new)));
          case "cep" -> ExactPattern.alerts(ticks, Rule.parse(rules.get(0)));
          default -> throw new IllegalArgumentException("--job must be desk, scan or cep");
        };
    alerts.sinkTo(new AlertSink(args.getRequired("dir")));

    Thread probe = new Thread(Main::answerProbes, "probe");
    probe.setDaemon(true);
    probe.start();
    env.execute();
  }

  private static Configuration settings(ParameterTool args) {
    Path dir = Path.of(args.getRequired("dir"));
    return new Configuration()
        .set(CoreOptions.DEFAULT_PARALLELISM, args.getInt("parallelism"))
        .set(CoreOptions.TMP_DIRS, dir.toString())
        .set(PipelineOptions.OBJECT_REUSE, true)
        .set(PipelineOptions.GENERIC_TYPES, false) // fail, rather than fall back to Kryo
        .set(StateBackendOptions.STATE_BACKEND, "hashmap")
        .set(CheckpointingOptions.CHECKPOINTING_INTERVAL, Duration.ofMillis(args.getLong("checkpoint-ms")))
        .set(CheckpointingOptions.CHECKPOINTS_DIRECTORY, dir.resolve("checkpoints").toUri().toString())
        .set(RestartStrategyOptions.RESTART_STRATEGY, "none")
        .set(TaskManagerOptions.NETWORK_MEMORY_MIN, MemorySize.ofMebiBytes(8))
        .set(TaskManagerOptions.NETWORK_MEMORY_MAX, MemorySize.ofMebiBytes(8))
        .set(JobManagerOptions.BIND_HOST, "127.0.0.1")
        .set(RestOptions.BIND_ADDRESS, "127.0.0.1")
        .set(RestOptions.BIND_PORT, "0");
  }

  private static KafkaSource<Tick> source(ParameterTool args) {
    KafkaSourceBuilder<Tick> source =
        KafkaSource.<Tick>builder()
            .setBootstrapServers(args.getRequired("brokers"))
            .setTopics(args.getRequired("topic"))
            .setGroupId("flink-" + ProcessHandle.current().pid())
            .setStartingOffsets(OffsetsInitializer.earliest())
            .setValueOnlyDeserializer(new TickParser())
            .setProperty("isolation.level", "read_committed")
            .setProperty("max.poll.records", "4000")
            .setProperty("receive.buffer.bytes", "-1") // lets the kernel grow it past 64 KiB
            // Nobody reads the Kafka client's metrics here.
            .setProperty("register.consumer.metrics", "false")
            .setProperty("enable.metrics.push", "false");
    if (args.has("bounded")) {
      source.setBounded(OffsetsInitializer.latest());
    }
    return source.build();
  }

  /** Answers each byte of standard input with the count of ticks so far, as the Go peers do. */
  private static void answerProbes() {
    try {
      while (System.in.read() >= 0) {
        System.out.println(TICKS.sum());
      }
    } catch (IOException e) {
      System.err.println("standard input: " + e);
    }
    Runtime.getRuntime().halt(0);
  }
}
