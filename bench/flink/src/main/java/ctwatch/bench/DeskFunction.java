package ctwatch.bench;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

/**
 * Rules on one range of pivots, with both trees, one mismatch and a least fit. All rules share a
 * symbol's pivots. Only a new pivot does any matching, and only the few rules that fit it have
 * their trees compared.
 */
final class DeskFunction extends KeyedProcessFunction<String, Tick, String> {
  private static final long serialVersionUID = 1;

  /** An alert that is sent unless another scale has a better one at the same tick. */
  private record Offer(DeskRule rule, double fit, int at, DeskState.Sent sent) {}

  private final String[] scaleNames;
  private final double[] percents;
  private final DeskRule[] rules;
  private final int span;
  private transient FitFilter[] filters;
  private transient List<DeskRule> fitting;
  private transient Map<DeskRule, Offer> offers;
  private transient ValueState<DeskState> states;

  /** The first line lists the scales, finest first, as "0.1% 0.15%". Each other is a rule. */
  DeskFunction(List<String> lines) {
    scaleNames = lines.get(0).split(" ");
    percents = Arrays.stream(scaleNames).mapToDouble(s -> Double.parseDouble(s.replace("%", ""))).toArray();
    rules = new DeskRule[lines.size() - 1];
    Arrays.setAll(rules, i -> new DeskRule(i, lines.get(i + 1)));
    span = Arrays.stream(rules).mapToInt(DeskRule::length).max().orElseThrow();
  }

  @Override
  public void open(OpenContext unused) {
    filters =
        Arrays.stream(rules).collect(Collectors.groupingBy(DeskRule::length)).values().stream()
            .map(FitFilter::new)
            .toArray(FitFilter[]::new);
    fitting = new ArrayList<>();
    offers = new HashMap<>();
    states = getRuntimeContext().getState(new ValueStateDescriptor<>("symbol", DeskState.class));
  }

  @Override
  public void processElement(Tick tick, Context unused, Collector<String> out) throws IOException {
    Main.TICKS.increment();
    DeskState state = states.value(); // changed in place, as in SampleFunction
    if (state == null) {
      state = new DeskState(percents.length, span, tick);
      states.update(state);
    }
    for (int scale = 0; scale < percents.length; scale++) {
      if (state.push(scale, percents[scale], tick)) {
        match(state, scale);
      }
    }
    if (offers.isEmpty()) {
      return;
    }
    for (Offer offer : offers.values()) {
      state.remember(offer.sent);
      Kind kind = offer.sent.exact() ? Kind.EXACT : Kind.MISMATCH;
      out.collect(AlertSink.line(offer.rule.name, tick.symbol, tick.time, kind, offer.at, scaleNames[offer.sent.scale()]));
    }
    offers.clear();
  }

  private void match(DeskState state, int scale) {
    int end = state.end(scale);
    for (FitFilter filter : filters) {
      if (state.count(scale) < filter.length) {
        continue;
      }
      int start = end - filter.length;
      fitting.clear();
      filter.select(state.pivots, start, fitting);
      for (DeskRule rule : fitting) {
        double fit = rule.fit(state.pivots, start);
        Rule.Match match = fit >= rule.leastFit ? rule.match(state.pivots, start) : null;
        if (match == null) {
          continue;
        }
        DeskState.Sent sent = state.latest(rule.id, scale, filter.length, match.kind() == Kind.EXACT);
        if (state.admits(sent, filter.length)) {
          offers.merge(rule, new Offer(rule, fit, match.at(), sent), (finer, coarser) -> finer.fit > coarser.fit ? finer : coarser);
        }
      }
    }
  }
}
