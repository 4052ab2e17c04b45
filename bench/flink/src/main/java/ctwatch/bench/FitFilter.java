package ctwatch.bench;

import java.util.Arrays;
import java.util.List;

/**
 * Picks the rules of one length that may fit a window. The window is normalised once, and a fit is
 * then a dot product. The patterns are stored point by point, in floats, so that the JIT compiler
 * gives the inner loop vector instructions.
 */
final class FitFilter {
  /** Covers the floats' rounding. */
  private static final float SLACK = 1e-4f;

  final int length;
  private final DeskRule[] rules;
  private final float[][] points;
  private final float[] least;
  private final float[] fits;
  private final double[] window;

  FitFilter(List<DeskRule> sameLength) {
    rules = sameLength.toArray(DeskRule[]::new);
    length = rules[0].length();
    points = new float[length][rules.length];
    least = new float[rules.length];
    fits = new float[rules.length];
    window = new double[length];
    for (int k = 0; k < rules.length; k++) {
      least[k] = (float) rules[k].leastFit - SLACK;
      for (int j = 0; j < length; j++) {
        points[j][k] = (float) rules[k].unit[j];
      }
    }
  }

  void select(double[] prices, int start, List<DeskRule> out) {
    DeskRule.normalise(prices, start, window);
    Arrays.fill(fits, 0);
    for (int j = 0; j < length; j++) {
      addScaled(fits, points[j], (float) window[j]);
    }
    for (int k = 0; k < fits.length; k++) {
      if (fits[k] >= least[k]) {
        out.add(rules[k]);
      }
    }
  }

  private static void addScaled(float[] sums, float[] values, float factor) {
    for (int k = 0; k < sums.length; k++) {
      sums[k] += factor * values[k];
    }
  }
}
