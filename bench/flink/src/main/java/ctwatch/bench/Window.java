package ctwatch.bench;

import java.io.IOException;
import org.apache.flink.core.memory.DataInputView;
import org.apache.flink.core.memory.DataOutputView;

/**
 * The last points of a series, with their parent distances and reverse parent distances kept in
 * amortized constant time a point. The arrays hold two spans and slide when they are full, so that
 * a scan reads them without wrapping around.
 */
final class Window {
  final double[] prices;
  /** The distance back to the nearest price that is not greater. It may reach past the start. */
  final short[] parent;
  /** The distance on to the nearest smaller price, or 0 while there is none. */
  final short[] reverse;
  /** The number of points held. */
  int size;

  Window(int span) {
    prices = new double[2 * span];
    parent = new short[2 * span];
    reverse = new short[2 * span];
  }

  /** Adds the price unless it repeats the last one, and says whether it did. */
  boolean addChange(double price) {
    if (size > 0 && prices[size - 1] == price) {
      return false;
    }
    add(price);
    return true;
  }

  void add(double price) {
    if (size == prices.length) {
      size /= 2;
      System.arraycopy(prices, size, prices, 0, size);
      System.arraycopy(parent, size, parent, 0, size);
      System.arraycopy(reverse, size, reverse, 0, size);
    }
    // The chain of parents from the last point is the paper's deque.
    int top = size - 1;
    while (top >= 0 && prices[top] > price) {
      reverse[top] = (short) (size - top);
      top = parent[top] == 0 ? -1 : top - parent[top];
    }
    prices[size] = price;
    parent[size] = (short) (top < 0 ? 0 : size - top);
    reverse[size] = 0;
    size++;
  }

  /** The parent distance of point j in the window that begins at start. */
  int parentAt(int start, int j) {
    int distance = parent[start + j];
    return distance & (distance - j - 1) >> 31; // 0 if it reaches past the start, without a branch
  }

  /** Writes the last span of prices. The tables follow from them. */
  void write(DataOutputView out) throws IOException {
    int span = prices.length / 2;
    int count = Math.min(size, span);
    out.writeShort(span);
    out.writeShort(count);
    for (int i = size - count; i < size; i++) {
      out.writeDouble(prices[i]);
    }
  }

  static Window read(DataInputView in) throws IOException {
    Window window = new Window(in.readShort());
    for (int count = in.readShort(); count > 0; count--) {
      window.add(in.readDouble());
    }
    return window;
  }

  Window copy() {
    Window copy = new Window(prices.length / 2);
    System.arraycopy(prices, 0, copy.prices, 0, size);
    System.arraycopy(parent, 0, copy.parent, 0, size);
    System.arraycopy(reverse, 0, copy.reverse, 0, size);
    copy.size = size;
    return copy;
  }
}
