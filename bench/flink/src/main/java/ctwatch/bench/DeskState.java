package ctwatch.bench;

import java.io.IOException;
import java.util.ArrayList;
import org.apache.flink.core.memory.DataInputView;
import org.apache.flink.core.memory.DataOutputView;
import org.apache.flink.types.CopyableValue;

/** One symbol's keyed state: its pivots at every scale, and each rule's last alert at each. */
public final class DeskState implements CopyableValue<DeskState> {
  private static final long serialVersionUID = 1;

  /** What ctwatch forgives for binary fractions, relative to the price. */
  private static final double ROUNDING = 1e-13;

  // A scale's places in extremes and marks.
  private static final int HIGH = 0;
  private static final int LOW = 1;
  private static final int COUNT = 2;
  /** HIGH or LOW, whichever the last pivot was, or -1. */
  private static final int LAST = 3;

  /** An alert, with its scale's count of pivots then and the times of its first and last. */
  record Sent(int rule, int scale, boolean exact, long count, long from, long to) {}

  /** A span of pivots for each scale, newest last. */
  double[] pivots;

  private long[] pivotTimes;
  /** Two for each scale: the high and the low since its last pivot. */
  private double[] extremes;
  /** Four for each scale: the times of those two, then COUNT and LAST. */
  private long[] marks;

  private ArrayList<Sent> alerts = new ArrayList<>(0);

  /** Flink creates the states that it copies or restores. */
  public DeskState() {}

  DeskState(int scales, int span, Tick first) {
    allocate(scales, span);
    for (int scale = 0; scale < scales; scale++) {
      setExtreme(scale, HIGH, first);
      setExtreme(scale, LOW, first);
      marks[4 * scale + LAST] = -1;
    }
  }

  private void allocate(int scales, int span) {
    pivots = new double[scales * span];
    pivotTimes = new long[scales * span];
    extremes = new double[2 * scales];
    marks = new long[4 * scales];
  }

  private int span() {
    return 2 * pivots.length / extremes.length;
  }

  /** The place in pivots after a scale's newest. */
  int end(int scale) {
    return (scale + 1) * span();
  }

  long count(int scale) {
    return marks[4 * scale + COUNT];
  }

  /** Takes a tick, and says whether it confirms a pivot at this scale. */
  boolean push(int scale, double percent, Tick tick) {
    double high = extremes[2 * scale + HIGH];
    double low = extremes[2 * scale + LOW];
    long last = marks[4 * scale + LAST];
    if (last != HIGH && cameBack(high, high - tick.price, percent)) {
      confirm(scale, HIGH, tick);
      return true;
    }
    if (last != LOW && cameBack(low, tick.price - low, percent)) {
      confirm(scale, LOW, tick);
      return true;
    }
    if (tick.price > high) {
      setExtreme(scale, HIGH, tick);
    } else if (tick.price < low) {
      setExtreme(scale, LOW, tick);
    }
    return false;
  }

  private static boolean cameBack(double extreme, double move, double percent) {
    return move >= Math.abs(extreme) * (percent * 0.01 - ROUNDING) && move > 0;
  }

  private void setExtreme(int scale, int side, Tick tick) {
    extremes[2 * scale + side] = tick.price;
    marks[4 * scale + side] = tick.time;
  }

  private void confirm(int scale, int side, Tick tick) {
    int kept = span() - 1;
    int newest = end(scale) - 1;
    System.arraycopy(pivots, newest - kept + 1, pivots, newest - kept, kept);
    System.arraycopy(pivotTimes, newest - kept + 1, pivotTimes, newest - kept, kept);
    pivots[newest] = extremes[2 * scale + side];
    pivotTimes[newest] = marks[4 * scale + side];
    marks[4 * scale + COUNT]++;
    marks[4 * scale + LAST] = side;
    setExtreme(scale, HIGH, tick);
    setExtreme(scale, LOW, tick);
  }

  /** Describes a match of a scale's last length pivots. */
  Sent latest(int rule, int scale, int length, boolean exact) {
    return new Sent(rule, scale, exact, count(scale), pivotTimes[end(scale) - length], pivotTimes[end(scale) - 1]);
  }

  /** Applies "repeat: once", within the match's scale and across scales. */
  boolean admits(Sent match, int length) {
    for (Sent sent : alerts) {
      if (sent.rule != match.rule) {
        continue;
      }
      long shared = Math.min(match.to, sent.to) - Math.max(match.from, sent.from);
      long union = Math.max(match.to, sent.to) - Math.min(match.from, sent.from);
      boolean repeats =
          sent.scale == match.scale
              ? match.count - length + 1 < sent.count && (sent.exact || !match.exact)
              : 2 * shared > union;
      if (repeats) {
        return false;
      }
    }
    return true;
  }

  void remember(Sent latest) {
    alerts.removeIf(sent -> sent.rule == latest.rule && sent.scale == latest.scale);
    alerts.add(latest);
  }

  @Override
  public void write(DataOutputView out) throws IOException {
    out.writeShort(extremes.length / 2);
    out.writeShort(span());
    for (int i = 0; i < pivots.length; i++) {
      out.writeDouble(pivots[i]);
      out.writeLong(pivotTimes[i]);
    }
    for (double extreme : extremes) {
      out.writeDouble(extreme);
    }
    for (long mark : marks) {
      out.writeLong(mark);
    }
    out.writeInt(alerts.size());
    for (Sent sent : alerts) {
      out.writeInt(sent.rule);
      out.writeByte(sent.scale);
      out.writeBoolean(sent.exact);
      out.writeLong(sent.count);
      out.writeLong(sent.from);
      out.writeLong(sent.to);
    }
  }

  @Override
  public void read(DataInputView in) throws IOException {
    allocate(in.readShort(), in.readShort());
    for (int i = 0; i < pivots.length; i++) {
      pivots[i] = in.readDouble();
      pivotTimes[i] = in.readLong();
    }
    for (int i = 0; i < extremes.length; i++) {
      extremes[i] = in.readDouble();
    }
    for (int i = 0; i < marks.length; i++) {
      marks[i] = in.readLong();
    }
    alerts.clear();
    for (int count = in.readInt(); count > 0; count--) {
      alerts.add(new Sent(in.readInt(), in.readByte(), in.readBoolean(), in.readLong(), in.readLong(), in.readLong()));
    }
  }

  @Override
  public int getBinaryLength() {
    return -1;
  }

  @Override
  public void copyTo(DeskState target) {
    target.pivots = pivots.clone();
    target.pivotTimes = pivotTimes.clone();
    target.extremes = extremes.clone();
    target.marks = marks.clone();
    target.alerts = new ArrayList<>(alerts);
  }

  @Override
  public DeskState copy() {
    DeskState copy = new DeskState();
    copyTo(copy);
    return copy;
  }

  @Override
  public void copy(DataInputView source, DataOutputView target) throws IOException {
    read(source);
    write(target);
  }
}
