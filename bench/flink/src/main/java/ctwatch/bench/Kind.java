package ctwatch.bench;

import java.util.Locale;

/** The ways in which a window can match, in order of precedence. */
enum Kind {
  EXACT(0),
  SWAP(0),
  MISMATCH(0),
  INSERTION(1),
  DELETION(-1);

  /** How much longer than the pattern a matching window is. */
  final int extra;

  final String label = name().toLowerCase(Locale.ROOT);

  Kind(int extra) {
    this.extra = extra;
  }

  int bit() {
    return 1 << ordinal();
  }
}
