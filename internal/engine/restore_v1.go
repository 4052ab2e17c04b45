package engine

// Version 1 of a snapshot, in the notation of snapshot.go. It has no ranges,
// hours, graces, breakouts or indicators.
//
//	snapshot  u:version u:ticks i:earliest i:swept sampling... symbol...
//	sampling  u:method i:interval f:amount u:percent
//	symbol    s:name i:logged track...
//	track     u:sampling u:phase f:traded i:bar's start point:open point:low point... sent...
//	point     i:time since the track's previous point, 8 bytes of price, f:volume
//	sent      s:rule u:fingerprint u:exact u:points since i:time s:id

import (
	"time"

	"ctwatch/internal/series"
)

func (in *restorer) samplingV1() string {
	return series.Sampling{
		Method: series.Method(in.below(int(series.Pivots) + 1)), Interval: time.Duration(in.int()), Amount: in.float(), Percent: in.bool(),
	}.Key()
}

func (in *restorer) symbolV1(s *symbol) {
	in.each(func() {
		key := in.sampling()
		sampler := series.Sampler{Phase: series.Phase(in.below(int(series.Falling) + 1)), Traded: in.float()}
		in.int() // follows from the open point
		in.time = 0
		sampler.Open, sampler.Low = in.point(), in.point()
		points := in.decoder.points(in.Engine.points[:0])
		if sampler.Low == (series.Point{}) && len(points) > 0 && sampler.Phase == series.Started {
			sampler.Low = points[len(points)-1] // the last bar closed
		}
		count := uint64(len(points)) // how many there ever were is not known
		in.setTrack(s, key, sampler, points, count, nil)
		in.each(func() {
			old := sent{rule: in.program.find(in.string(), in.uint()), exact: in.bool(), count: count - in.uint(), time: in.int(), id: in.id()}
			if old.rule >= 0 && s.selection.has(&in.program.rules[old.rule]) {
				s.keep(old)
			}
		})
	})
}
