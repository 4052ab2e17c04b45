package ctwatch.bench;

import java.io.IOException;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

/** Keeps each symbol's window of price changes, and hands every new point to its subclass. */
abstract class SampleFunction<T> extends KeyedProcessFunction<String, Tick, T> {
  private static final long serialVersionUID = 1;

  private final int span;
  private transient ValueState<SymbolState> states;

  SampleFunction(int span) {
    this.span = span;
  }

  abstract void onPoint(Tick tick, SymbolState state, Collector<T> out);

  @Override
  public final void open(OpenContext unused) {
    states = getRuntimeContext().getState(new ValueStateDescriptor<>("symbol", SymbolState.class));
  }

  @Override
  public final void processElement(Tick tick, Context unused, Collector<T> out) throws IOException {
    Main.TICKS.increment();
    // The heap backend hands out the stored object and copies it while a checkpoint holds it,
    // so changing it in place is safe and saves a second look-up.
    SymbolState state = states.value();
    if (state == null) {
      state = new SymbolState();
      state.window = new Window(span);
      states.update(state);
    }
    if (state.window.addChange(tick.price)) {
      state.points++;
      onPoint(tick, state, out);
    }
  }
}
