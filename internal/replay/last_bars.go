package replay

import (
	"cmp"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/tick"
)

// closeLastBars emits the alerts of the open bars, or else returns their number
// by rule. They stand just after the last tick of their partition, or of all
// files, so that their ids do not depend on the lanes.
func (o *Options) closeLastBars(lanes []*lane, lastOfFiles tick.Position, emit func([]alert.Alert) error) (map[string]uint64, error) {
	var all []alert.Alert
	for _, l := range lanes {
		for source, e := range l.engines {
			at := e.last
			if source.Topic == "" {
				at = lastOfFiles
			}
			at.Index++
			if !o.CloseLastBars {
				e.Observe(engine.Observer{})
			}
			all = append(all, e.CloseLastBars(&at)...)
		}
	}
	if !o.CloseLastBars || len(all) == 0 {
		unsent := map[string]uint64{}
		for i := range all {
			unsent[all[i].Rule]++
		}
		return unsent, nil
	}
	slices.SortFunc(all, func(a, b alert.Alert) int {
		x, y := a.Position.Source, b.Position.Source
		return cmp.Or(cmp.Compare(x.Topic, y.Topic), cmp.Compare(x.Partition, y.Partition), a.Place().Compare(b.Place()))
	})
	if o.Recorder != nil {
		if err := o.Recorder.Record(&tick.Tick{Kind: tick.Heartbeat, Time: all[len(all)-1].Time}, all); err != nil {
			return nil, err
		}
	}
	return nil, emit(all)
}
