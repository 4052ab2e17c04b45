//go:build integration

package browser

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"ctwatch/internal/testbed"
)

// tab is a page in a browser of its own. An exception, or anything that the
// content security policy blocks, fails the test.
type tab struct {
	testing.TB
	ctx context.Context
}

func openTab(t testing.TB, url string) *tab {
	// chromedp itself turns the sandbox off for root, and only for root.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if path := os.Getenv("CHROMIUM"); path != "" {
		options = append(options, chromedp.ExecPath(path))
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, cancel := chromedp.NewContext(allocator)
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for m, err := range messages {
			if err == nil && (m.IsException() || m.Type == "error" && m.Source != "network") {
				t.Errorf("the page reported: %v", m)
			}
		}
	}()
	t.Cleanup(func() {
		cancel()
		release()
		<-done
	})
	p := &tab{t, ctx}
	p.do(chromedp.EmulateViewport(1400, 900), chromedp.Navigate(url))
	return p
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	run(p, chromedp.Steps(steps...))
}

func run[T any](p *tab, action chromedp.Action[T]) T {
	p.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, testbed.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		p.Fatal(err)
	}
	return result
}

func eval[T any](p *tab, script string) T {
	p.Helper()
	return run(p, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

func (p *tab) click(selector string) {
	p.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

func (p *tab) write(selector, text string) {
	p.Helper()
	p.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}

// choose picks an option of a select, which has no popup in a headless browser.
func (p *tab) choose(selector, value string) {
	p.Helper()
	p.await(fmt.Sprintf(`[...document.querySelector(%q).options].some(o => o.value === %q)`, selector, value))
	eval[bool](p, fmt.Sprintf(`{ const s = document.querySelector(%q); s.value = %q;
		["input", "change"].every(type => s.dispatchEvent(new Event(type, {bubbles: true}))) }`, selector, value))
}

func (p *tab) permit(names ...string) {
	for _, name := range names {
		must(chromedp.CallBrowser(p.ctx, browser.SetPermission, browser.SetPermissionParams{
			Permission: &browser.PermissionDescriptor{Name: name}, Setting: browser.PermissionSettingGranted,
		}))
	}
}

func (p *tab) until(check func() error) {
	p.Helper()
	if err := testbed.Until(p.Context(), check); err != nil {
		p.Fatal(err)
	}
}

func (p *tab) await(condition string) {
	p.Helper()
	p.until(func() error {
		if !eval[bool](p, "Boolean(("+condition+"))") {
			return fmt.Errorf("never true: %s", condition)
		}
		return nil
	})
}

// texts returns the text of each visible element that the selector finds.
func (p *tab) texts(selector string) []string {
	p.Helper()
	return eval[[]string](p, fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.textContent)`, selector))
}

func (p *tab) awaitText(selector, part string) {
	p.Helper()
	p.until(func() error {
		if got := strings.Join(p.texts(selector), "\n"); !strings.Contains(got, part) {
			return fmt.Errorf("%s shows %q, without %q", selector, got, part)
		}
		return nil
	})
}

func (p *tab) awaitTexts(selector string, want ...string) {
	p.Helper()
	p.until(func() error {
		if got := p.texts(selector); !slices.Equal(got, want) {
			return fmt.Errorf("%s shows %q, want %q", selector, got, want)
		}
		return nil
	})
}

// awaitRows waits until the list shows exactly these symbols, from the top.
func (p *tab) awaitRows(symbols ...string) {
	p.Helper()
	p.awaitTexts("#rows .symbol", symbols...)
}

func (p *tab) awaitState(state string) {
	p.Helper()
	p.awaitTexts("#state", state)
}
