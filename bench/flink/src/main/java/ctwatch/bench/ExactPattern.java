package ctwatch.bench;

import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.cep.CEP;
import org.apache.flink.cep.nfa.aftermatch.AfterMatchSkipStrategy;
import org.apache.flink.cep.pattern.Pattern;
import org.apache.flink.cep.pattern.conditions.SimpleCondition;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamUtils;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.util.Collector;

/**
 * One exact rule in Flink CEP. The events are (symbol, time, parent distance): with the distance
 * worked out beforehand, each step is a simple condition, where comparing prices would have to
 * fetch the earlier events from CEP's shared buffer.
 */
final class ExactPattern {
  private ExactPattern() {}

  static DataStream<String> alerts(KeyedStream<Tick, String> ticks, Rule rule) {
    DataStream<Tuple3<String, Long, Short>> points = ticks.process(new Distances(rule.length()));
    String last = step(rule.length() - 1);
    // The points are already where their key belongs, so they need no second shuffle.
    return CEP.pattern(
            DataStreamUtils.reinterpretAsKeyedStream(points, point -> point.f0, Types.STRING),
            pattern(rule))
        .inProcessingTime()
        .select(
            match -> {
              Tuple3<String, Long, Short> end = match.get(last).get(0);
              return AlertSink.line(rule.name, end.f0, end.f1, Kind.EXACT, 0, "");
            },
            Types.STRING);
  }

  private static Pattern<Tuple3<String, Long, Short>, ?> pattern(Rule rule) {
    // "repeat: once" lets the next match start at the last point of this one.
    Pattern<Tuple3<String, Long, Short>, Tuple3<String, Long, Short>> pattern =
        Pattern.begin(step(0), AfterMatchSkipStrategy.skipToLast(step(rule.length() - 1)));
    for (int j = 1; j < rule.length(); j++) {
      int reach = j;
      int want = rule.parent[j];
      pattern =
          pattern
              .next(step(j))
              .where(SimpleCondition.of(point -> (point.f2 > reach ? 0 : point.f2) == want));
    }
    return pattern;
  }

  private static String step(int j) {
    return "p" + j;
  }

  private static final class Distances extends SampleFunction<Tuple3<String, Long, Short>> {
    private static final long serialVersionUID = 1;

    Distances(int span) {
      super(span);
    }

    @Override
    void onPoint(Tick tick, SymbolState state, Collector<Tuple3<String, Long, Short>> out) {
      out.collect(Tuple3.of(tick.symbol, tick.time, state.window.parent[state.window.size - 1]));
    }
  }
}
