package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ctwatch/internal/replay"
	"ctwatch/internal/report"
	"ctwatch/internal/text"
)

// reportFlags are --report and --horizons.
type reportFlags struct {
	path     string
	horizons report.Horizons
}

func addReportFlags(cmd *cobra.Command) *reportFlags {
	f, flags := &reportFlags{}, cmd.Flags()
	flags.StringVar(&f.path, "report", "", "HTML `file` to write: each rule's alerts, and what prices did afterwards")
	flags.Var(&f.horizons, "horizons", report.HorizonsUsage)
	return f
}

// reportPage is a report with its file. The file is opened before the replay,
// so that a wrong path fails early, but an older page stays until it has ended.
type reportPage struct {
	*report.Report
	flags   *reportFlags
	file    *os.File
	created bool // and not yet written
}

var _ replay.CandleRecorder = (*reportPage)(nil)

// start returns nil if no report was asked for.
func (f *reportFlags) start(o *replay.Options, inputs []string) (*reportPage, error) {
	if f.path == "" {
		return nil, nil
	}
	old, err := os.Stat(f.path)
	page := &reportPage{flags: f, created: errors.Is(err, fs.ErrNotExist)}
	for _, path := range inputs {
		if info, err := os.Stat(path); err == nil && old != nil && os.SameFile(info, old) {
			return nil, usagef("--report would overwrite the input %s", path)
		}
	}
	// As in "--report a.csv b.csv", where the page's name was forgotten.
	if old != nil && old.Mode().IsRegular() && old.Size() > 0 && !isHTML(f.path) {
		return nil, usagef("--report would overwrite %s, which is not named .html", f.path)
	}
	page.Report, err = report.New(o.Program.Rules(), o.Limits.Screen)
	if err != nil {
		return nil, err
	}
	page.file, err = os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("--report: %w", err), page.Close())
	}
	return page, nil
}

func isHTML(path string) bool {
	ext := strings.ToLower(filepath.Ext(path))
	return ext == ".html" || ext == ".htm"
}

func (p *reportPage) write(ctx context.Context, a *app, input string, zone *time.Location, notes []string) error {
	var html bytes.Buffer
	if err := p.Write(ctx, &html, report.Options{Horizons: p.flags.horizons, Location: zone, Input: input, Notes: notes}); err != nil {
		return err
	}
	if err := os.WriteFile(p.flags.path, html.Bytes(), 0o666); err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	p.created = false
	fmt.Fprintln(a.stderr, "wrote the report to", text.Printable(p.flags.path))
	return nil
}

func (p *reportPage) close() {
	// What is left behind is at worst an empty file.
	_, _ = p.Close(), p.file.Close()
	if p.created {
		_ = os.Remove(p.flags.path)
	}
}
