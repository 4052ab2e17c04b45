package ctwatch.bench;

import java.io.BufferedWriter;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** Writes a line for each alert, to one buffered file for each subtask. */
record AlertSink(String folder) implements Sink<String> {
  static String line(String rule, String symbol, long time, Kind kind, int at, String scale) {
    return rule + " " + symbol + " " + time + " " + kind.label + " " + at + " " + scale + "\n";
  }

  @Override
  public SinkWriter<String> createWriter(WriterInitContext context) throws IOException {
    int subtask = context.getTaskInfo().getIndexOfThisSubtask();
    BufferedWriter file = Files.newBufferedWriter(Path.of(folder, "alerts-" + subtask));
    return new SinkWriter<>() {
      @Override
      public void write(String line, Context unused) throws IOException {
        file.write(line);
      }

      @Override
      public void flush(boolean endOfInput) throws IOException {
        file.flush();
      }

      @Override
      public void close() throws IOException {
        file.close();
      }
    };
  }
}
