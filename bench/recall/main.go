// Recall plants drawn shapes in a random walk, at many sizes and paces, and
// counts how many ctwatch and its peers find when all raise as many alerts by
// chance. bench/README.md gives the method.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
)

// method is a row of the table.
type method struct {
	name string
	find search
}

const (
	// exactRule has scales from a third of the lowest plant's height to
	// two fifths of the highest's.
	exactRule    = "sample: {pivots: 8..40}, tree: both"
	mismatchRule = exactRule + ", errors: [mismatch]"
)

var methods = []method{
	{"ctwatch, exact", byRule(exactRule)},
	{"ctwatch, one mismatch", byRule(mismatchRule)},
	{"distance, at every tick", byDistance(everyTick)},
	{"distance, in steps", byDistance(inSteps)},
	{"DTW, in steps", byWarping},
}

func main() {
	log.SetFlags(0)
	seed := flag.Uint64("seed", 1, "decides the shapes, the plants and the walks")
	plants := flag.Int("plants", 150, "plants of each shape in each column")
	millions := flag.Int("walk", 3, "`millions` of ticks in each bare walk")
	rule := flag.String("rule", "", "try only a rule with these `fields`, such as 'sample: {pivots: 5..50}, tree: min'")
	flag.Parse()
	if flag.NArg() > 0 || *plants < 1 || *plants > 10_000 || *millions < 1 || *millions > 100 {
		fmt.Fprintln(os.Stderr, "there are no arguments; --plants is from 1 to 10000, and --walk from 1 to 100")
		os.Exit(2)
	}
	chosen := methods
	if *rule != "" {
		chosen = []method{{*rule, byRule(*rule)}}
	}
	random := rand.New(rand.NewPCG(5, *seed))
	for _, set := range []struct {
		name   string
		shapes [][]float64
	}{{"chart shapes", chartShapes}, {"random zigzags", randomShapes(random)}} {
		if err := writeTable(os.Stdout, set.name, newTrial(random, set.shapes, *plants, *millions*1e6), chosen); err != nil {
			log.Fatal(err)
		}
	}
}

// writeTable writes each row as soon as it is known.
func writeTable(w io.Writer, title string, t *trial, methods []method) error {
	fmt.Fprintf(w, "\n| %s |", title)
	for _, d := range distortions {
		fmt.Fprintf(w, " legs vary %g times, points %g%% |", d.pace, 100*d.height)
	}
	fmt.Fprintln(w, " chance alerts in a million ticks | CPU ns a tick |\n|---|--:|--:|--:|--:|--:|")
	for _, m := range methods {
		result, err := t.run(m.find)
		if err != nil {
			return fmt.Errorf("%s: %w", m.name, err)
		}
		fmt.Fprintf(w, "| %s |", m.name)
		for _, share := range result.recall {
			fmt.Fprintf(w, " %.0f%% |", 100*share)
		}
		fmt.Fprintf(w, " %.1f | %.0f |\n", 1e6*result.chanceRate, result.cpuPerTick)
	}
	return nil
}
