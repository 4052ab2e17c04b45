package ctwatch.bench;

import java.io.Serializable;
import java.util.Arrays;

/** A pattern that must match in both trees, but for one point, and have a least fit. */
final class DeskRule implements Serializable {
  private static final long serialVersionUID = 1;

  final int id;
  final String name;
  final double leastFit;
  /** The pattern, normalised. */
  final double[] unit;

  private final Rule minTree;
  private final Rule maxTree;

  /** Reads "NAME FIT VALUE...". */
  DeskRule(int id, String line) {
    String[] words = line.split(" ");
    this.id = id;
    name = words[0];
    leastFit = Double.parseDouble(words[1]);
    double[] values = Arrays.stream(words).skip(2).mapToDouble(Double::parseDouble).toArray();
    unit = new double[values.length];
    normalise(values, 0, unit);
    minTree = new Rule(name, 0, window(values, 0, 1));
    maxTree = new Rule(name, 0, window(values, 0, -1));
  }

  int length() {
    return unit.length;
  }

  /** Fills out with the values from start, moved to a mean of 0 and scaled to a norm of 1. */
  static void normalise(double[] values, int start, double[] out) {
    double sum = 0;
    for (int j = 0; j < out.length; j++) {
      sum += values[start + j];
    }
    double mean = sum / out.length;
    double squares = 0;
    for (int j = 0; j < out.length; j++) {
      out[j] = values[start + j] - mean;
      squares += out[j] * out[j];
    }
    double scale = 1 / Math.sqrt(squares);
    for (int j = 0; j < out.length; j++) {
      out[j] *= scale;
    }
  }

  /** Pearson's correlation with the prices from start, to nine decimals. */
  double fit(double[] prices, int start) {
    double[] window = new double[length()];
    normalise(prices, start, window);
    double sum = 0;
    for (int j = 0; j < window.length; j++) {
      sum += unit[j] * window[j];
    }
    return Math.round(sum * 1e9) / 1e9;
  }

  /** Returns how the prices from start match, or null. */
  Rule.Match match(double[] prices, int start) {
    int m = length();
    Window lows = window(prices, start, 1);
    Window highs = window(prices, start, -1);
    int prefix = Math.min(minTree.commonPrefix(lows, 0, m), maxTree.commonPrefix(highs, 0, m));
    if (prefix == m) {
      return new Rule.Match(Kind.EXACT, 0);
    }
    int gap = m - 1 - Math.min(minTree.commonSuffix(lows), maxTree.commonSuffix(highs));
    return prefix >= gap ? new Rule.Match(Kind.MISMATCH, gap) : null;
  }

  /** The max tree is the min tree of the negated values. */
  private Window window(double[] values, int start, int sign) {
    Window window = new Window(length());
    for (int j = 0; j < length(); j++) {
      window.add(sign * values[start + j]);
    }
    return window;
  }
}
