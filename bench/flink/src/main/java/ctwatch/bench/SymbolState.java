package ctwatch.bench;

import java.io.IOException;
import java.util.ArrayList;
import org.apache.flink.core.memory.DataInputView;
import org.apache.flink.core.memory.DataOutputView;
import org.apache.flink.types.CopyableValue;

/** One symbol's keyed state: its last points, and the alerts that a window could still overlap. */
public final class SymbolState implements CopyableValue<SymbolState> {
  private static final long serialVersionUID = 1;

  /** A rule's last alert, and the number of the point at which it ended. */
  record Sent(int rule, long point, boolean exact) {}

  transient Window window;
  /** The number of points so far. */
  long points;

  private ArrayList<Sent> recent = new ArrayList<>(0);

  /** Flink creates the states that it copies or restores. */
  public SymbolState() {}

  /** Applies "repeat: once" to a match of the last length points, and says whether to send it. */
  boolean admit(int rule, int length, boolean exact) {
    for (Sent sent : recent) {
      boolean overlaps = sent.rule == rule && points - length + 1 < sent.point;
      if (overlaps && (sent.exact || !exact)) {
        return false;
      }
    }
    recent.removeIf(sent -> sent.rule == rule || points - sent.point > window.prices.length);
    recent.add(new Sent(rule, points, exact));
    return true;
  }

  @Override
  public void write(DataOutputView out) throws IOException {
    window.write(out);
    out.writeLong(points);
    out.writeInt(recent.size());
    for (Sent sent : recent) {
      out.writeInt(sent.rule);
      out.writeLong(sent.point);
      out.writeBoolean(sent.exact);
    }
  }

  @Override
  public void read(DataInputView in) throws IOException {
    window = Window.read(in);
    points = in.readLong();
    recent.clear();
    for (int count = in.readInt(); count > 0; count--) {
      recent.add(new Sent(in.readInt(), in.readLong(), in.readBoolean()));
    }
  }

  @Override
  public int getBinaryLength() {
    return -1;
  }

  @Override
  public void copyTo(SymbolState target) {
    target.window = window.copy();
    target.points = points;
    target.recent = new ArrayList<>(recent);
  }

  @Override
  public SymbolState copy() {
    SymbolState copy = new SymbolState();
    copyTo(copy);
    return copy;
  }

  @Override
  public void copy(DataInputView source, DataOutputView target) throws IOException {
    read(source);
    write(target);
  }
}
