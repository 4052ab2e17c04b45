package ctwatch.bench;

import java.io.IOException;
import org.apache.flink.core.memory.DataInputView;
import org.apache.flink.core.memory.DataOutputView;
import org.apache.flink.types.StringValue;
import org.apache.flink.types.Value;

/** One observed price. It serializes itself, which spares the shuffle a POJO's reflection. */
public final class Tick implements Value {
  private static final long serialVersionUID = 1;

  String symbol;
  long time; // nanoseconds since the epoch
  double price;
  double size;

  /** Flink creates the ticks that it deserializes. */
  public Tick() {}

  @Override
  public void write(DataOutputView out) throws IOException {
    StringValue.writeString(symbol, out);
    out.writeLong(time);
    out.writeDouble(price);
    out.writeDouble(size);
  }

  @Override
  public void read(DataInputView in) throws IOException {
    symbol = StringValue.readString(in);
    time = in.readLong();
    price = in.readDouble();
    size = in.readDouble();
  }
}
