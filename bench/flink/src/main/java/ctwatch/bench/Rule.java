package ctwatch.bench;

import java.io.Serializable;
import java.util.Arrays;

/** A pattern's min tree as its two tables, and the paper's tests of a window against them. */
final class Rule implements Serializable {
  private static final long serialVersionUID = 1;

  /** A way in which a window matches, and the position of the difference. */
  record Match(Kind kind, int at) {}

  final String name;
  final short[] parent;
  private final short[] reverse;
  private final int errors;

  Rule(String name, int errors, Window pattern) {
    this.name = name;
    this.errors = errors;
    parent = Arrays.copyOf(pattern.parent, pattern.size);
    reverse = Arrays.copyOf(pattern.reverse, pattern.size);
  }

  /** Reads "NAME ERRORS VALUE...", where ERRORS has the bit of each allowed kind set. */
  static Rule parse(String line) {
    String[] words = line.split(" ");
    Window pattern = new Window(words.length - 2);
    Arrays.stream(words).skip(2).mapToDouble(Double::parseDouble).forEach(pattern::add);
    return new Rule(words[0], Integer.parseInt(words[1]), pattern);
  }

  int length() {
    return parent.length;
  }

  /** Returns the first allowed kind of match that ends at the window's last point, or null. */
  Match match(Window w) {
    int m = length();
    int start = w.size - m;
    if (start < -1) {
      return null;
    }
    // Every kind's window ends at the same point, so one common suffix serves them all.
    int suffix = commonSuffix(w);
    if (suffix == m) {
      return new Match(Kind.EXACT, 0);
    }
    int gap = m - 1 - suffix; // the last position at which the tables differ
    if (start >= 0) {
      int prefix = commonPrefix(w, start, m);
      if (prefix + 1 >= gap) {
        Match near = swapOrMismatch(w, start, prefix, gap);
        if (near != null) {
          return near;
        }
      }
    }
    if (start > 0 && allows(Kind.INSERTION) && commonPrefix(w, start - 1, gap + 1) > gap) {
      return new Match(Kind.INSERTION, gap + 1);
    }
    if (allows(Kind.DELETION) && commonPrefix(w, start + 1, gap) >= gap) {
      return new Match(Kind.DELETION, Math.max(gap, 1));
    }
    return null;
  }

  private boolean allows(Kind kind) {
    return (errors & kind.bit()) != 0;
  }

  private Match swapOrMismatch(Window w, int start, int prefix, int gap) {
    if (allows(Kind.SWAP)) {
      // The pincer: a swap at i leaves the tables equal before i and after i + 1.
      int last = Math.min(prefix, length() - 2);
      for (int i = Math.max(prefix, gap) - 1; i <= last; i++) {
        if (swapped(w, start, i)) {
          return new Match(Kind.SWAP, i);
        }
      }
    }
    return allows(Kind.MISMATCH) && prefix >= gap ? new Match(Kind.MISMATCH, gap) : null;
  }

  int commonPrefix(Window w, int start, int limit) {
    int j = 1;
    while (j < limit && w.parentAt(start, j) == parent[j]) {
      j++;
    }
    return j;
  }

  int commonSuffix(Window w) {
    int limit = Math.min(length(), w.size);
    int n = 1;
    while (n < limit && w.reverse[w.size - 1 - n] == reverse[length() - 1 - n]) {
      n++;
    }
    return n;
  }

  /**
   * Says whether the window is the pattern with points i and i + 1 exchanged, given that both agree
   * on either side. The lower of the two points must keep both its parents, and nothing may change
   * from its reverse parent on: the blue zone.
   */
  private boolean swapped(Window w, int start, int i) {
    boolean rises = parent[i + 1] == 1;
    if (rises == (w.parentAt(start, i + 1) == 1)) {
      return false;
    }
    int inPattern = rises ? i : i + 1;
    int inWindow = rises ? i + 1 : i;
    int blue = target(inPattern, reverse[inPattern]);
    if (blue != target(inWindow, w.reverse[start + inWindow])
        || target(inPattern, -parent[inPattern]) != target(inWindow, -w.parentAt(start, inWindow))) {
      return false;
    }
    for (int j = blue; j >= 0 && j < length(); j++) {
      if (w.parentAt(start, j) != parent[j]) {
        return false;
      }
    }
    return true;
  }

  /** The position that a distance points to, or -1 for none. */
  private static int target(int position, int distance) {
    return distance == 0 ? -1 : position + distance;
  }
}
