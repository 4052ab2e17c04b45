package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"gopkg.in/yaml.v3"

	"ctwatch/internal/clock"
	"ctwatch/internal/notify"
	"ctwatch/internal/secure"
	"ctwatch/internal/settings"
	"ctwatch/internal/yamlfile"
)

var webhookSecretVariable = settings.Variable("webhook-secret")

// notifyFlags name up to one receiver of each kind, beside those in the settings.
type notifyFlags struct {
	urls, urlFiles        map[string]*string // by kind
	secretFile, dashboard string
	maxAge                time.Duration
}

func addNotifyFlags(cmd *cobra.Command) *notifyFlags {
	f, flags := &notifyFlags{urls: map[string]*string{}, urlFiles: map[string]*string{}}, cmd.Flags()
	for kind, what := range map[string]string{
		notify.Webhook: "a webhook", notify.Slack: "a Slack incoming webhook", notify.Alertmanager: "a Prometheus Alertmanager",
	} {
		f.urls[kind] = flags.String(kind, "", "`URL` of "+what+" that gets every alert; or set "+settings.Variable(kind))
		f.urlFiles[kind] = flags.String(kind+"-url-file", "", "`file` that holds the URL for --"+kind)
	}
	flags.StringVar(&f.secretFile, "webhook-secret-file", "", "`file` with the key that signs requests to --webhook (default: $"+webhookSecretVariable+")")
	flags.StringVar(&f.dashboard, "dashboard-url", "", "public `URL` of the dashboard, for the link in each message")
	flags.Var(clock.Flag(&f.maxAge, notify.DefaultMaxAge), "max-age", "age from which an alert is delivered as late, unless its receiver has a max_age; 0 is never")
	return f
}

// receivers returns those of the settings and of the flags. It connects to nothing.
func (f *notifyFlags) receivers(a *app) (all []*notify.Receiver, err error) {
	_, err = a.settings.Section("notify", func(d *yamlfile.Decoder, n *yaml.Node) { all = notify.ReadSettings(d, n, f.maxAge) })
	if err != nil {
		return nil, err
	}
	for _, kind := range notify.Kinds {
		if cmp.Or(*f.urls[kind], *f.urlFiles[kind]) == "" {
			continue
		}
		r, err := f.receiver(kind)
		if err != nil {
			return nil, err
		}
		for _, other := range all {
			if other.Name == r.Name {
				return nil, usagef("--%s is named %s, and so is a receiver in the settings", kind, r.Name)
			}
		}
		all = append(all, r)
	}
	if f.dashboard != "" {
		dashboard, err := notify.ParseDashboard(f.dashboard)
		if err != nil {
			return nil, usagef("--dashboard-url: %w", err)
		}
		linkTo(all, dashboard)
	}
	return all, nil
}

// linkTo gives a dashboard to the receivers that have none.
func linkTo(receivers []*notify.Receiver, dashboard string) {
	for _, r := range receivers {
		r.Dashboard = cmp.Or(r.Dashboard, dashboard)
	}
}

// someReceivers is receivers for a command that has no other work.
func (f *notifyFlags) someReceivers(a *app) ([]*notify.Receiver, error) {
	all, err := f.receivers(a)
	if err == nil && len(all) == 0 {
		err = usagef("name a receiver with --webhook, --slack or --alertmanager, or under notify: in --config")
	}
	return all, err
}

func (f *notifyFlags) receiver(kind string) (r *notify.Receiver, err error) {
	address := secure.NewSecret(*f.urls[kind])
	if file := *f.urlFiles[kind]; file != "" {
		if !address.Empty() {
			return nil, usagef("give --%s or --%[1]s-url-file, not both", kind)
		}
		address, err = secure.LoadSecret(file, settings.Variable(kind))
		if err != nil {
			return nil, fmt.Errorf("--%s-url-file: %w", kind, err)
		}
	}
	r, err = notify.NewReceiver(kind, address)
	if err != nil {
		return nil, usagef("--%s: %w", kind, err)
	}
	r.MaxAge = f.maxAge
	if kind != notify.Webhook {
		return r, nil
	}
	secret, err := secure.LoadSecret(f.secretFile, webhookSecretVariable)
	if err == nil && !secret.Empty() {
		err = r.SignWith(secret)
	}
	if err != nil {
		return nil, fmt.Errorf("the webhook's secret: %w", err)
	}
	return r, nil
}
