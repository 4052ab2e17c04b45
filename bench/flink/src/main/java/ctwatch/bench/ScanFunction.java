package ctwatch.bench;

import java.util.Arrays;
import org.apache.flink.util.Collector;

/** The paper's scan: every rule is tested at every point. */
final class ScanFunction extends SampleFunction<String> {
  private static final long serialVersionUID = 1;

  private final Rule[] rules;

  ScanFunction(Rule[] rules) {
    super(Arrays.stream(rules).mapToInt(Rule::length).max().orElseThrow() + 1);
    this.rules = rules;
  }

  @Override
  void onPoint(Tick tick, SymbolState state, Collector<String> out) {
    for (int i = 0; i < rules.length; i++) {
      Rule rule = rules[i];
      Rule.Match match = rule.match(state.window);
      if (match == null) {
        continue;
      }
      Kind kind = match.kind();
      if (state.admit(i, rule.length() + kind.extra, kind == Kind.EXACT)) {
        out.collect(AlertSink.line(rule.name, tick.symbol, tick.time, kind, match.at(), ""));
      }
    }
  }
}
