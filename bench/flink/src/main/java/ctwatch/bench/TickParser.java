package ctwatch.bench;

import com.alibaba.fastjson2.JSONFactory;
import com.alibaba.fastjson2.JSONReader;
import com.alibaba.fastjson2.util.Fnv;
import java.time.LocalDate;
import org.apache.flink.api.common.serialization.AbstractDeserializationSchema;

/** Reads a canonical JSON tick with fastjson2's streaming reader, into one reused object. */
final class TickParser extends AbstractDeserializationSchema<Tick> {
  private static final long serialVersionUID = 1;

  private static final long SYMBOL = Fnv.hashCode64("symbol");
  private static final long TIME = Fnv.hashCode64("time");
  private static final long PRICE = Fnv.hashCode64("price");
  private static final long SIZE = Fnv.hashCode64("size");
  private static final int FRACTION_START = "2024-03-01T14:30:00.".length();

  private transient JSONReader.Context context;
  private transient Tick tick;

  @Override
  public void open(InitializationContext unused) {
    context = JSONFactory.createReadContext();
    tick = new Tick();
  }

  @Override
  public Tick deserialize(byte[] message) {
    try (JSONReader reader = JSONReader.of(message, context)) {
      reader.nextIfObjectStart();
      while (!reader.nextIfObjectEnd()) {
        long field = reader.readFieldNameHashCode();
        if (field == SYMBOL) {
          tick.symbol = reader.readString();
        } else if (field == TIME) {
          tick.time = nanos(reader.readString());
        } else if (field == PRICE) {
          tick.price = reader.readDoubleValue();
        } else if (field == SIZE) {
          tick.size = reader.readDoubleValue();
        } else {
          reader.skipValue();
        }
      }
    }
    return tick;
  }

  /** Reads RFC 3339 in UTC by position; Instant.parse would cost more than the rest of the tick. */
  private static long nanos(String s) {
    long day = LocalDate.of(digits(s, 0, 4), digits(s, 5, 7), digits(s, 8, 10)).toEpochDay();
    long time = ((day * 24 + digits(s, 11, 13)) * 60 + digits(s, 14, 16)) * 60 + digits(s, 17, 19);
    int end = s.length() - 1;
    for (int i = FRACTION_START; i < FRACTION_START + 9; i++) {
      time = time * 10 + (i < end ? s.charAt(i) - '0' : 0);
    }
    return time;
  }

  private static int digits(String s, int from, int to) {
    int n = 0;
    for (int i = from; i < to; i++) {
      n = n * 10 + s.charAt(i) - '0';
    }
    return n;
  }
}
