package config

import (
	"fmt"
	"strconv"
	"strings"
)

// override is one --set flag. A nil value removes the key, which restores its default.
type override struct {
	at    place
	path  []string
	value *value
}

// override applies the --set flags, but for those on channels.
func (d *document) override(root *table, flags []string) error {
	for _, flag := range flags {
		o, err := d.parseOverride(flag)
		if err != nil {
			return err
		}
		if o.path[0] == "channel" && len(o.path) > 1 {
			d.channelOverrides = append(d.channelOverrides, o)
		} else {
			o.apply(root, o.path)
		}
	}
	return nil
}

// parseOverride reads key=value. Text needs no quotes, since the shell would take them anyway.
func (d *document) parseOverride(flag string) (override, error) {
	key, text, ok := strings.Cut(flag, "=")
	key, text = strings.TrimSpace(key), strings.TrimSpace(text)
	key = strings.NewReplacer("[", ".", "]", "").Replace(key)
	o := override{at: place{source: "--set"}, path: strings.Split(key, ".")}
	switch {
	case !ok || key == "" || len(o.path) > deepestKey:
		return o, fmt.Errorf("--set %s: must be key=value, as in --set mac.policy=greedy", shorten(flag))
	case text == "":
	case strings.ContainsAny(text[:1], `[{"'`):
		t, err := d.build("value = "+text, func(int) place { return o.at })
		if err != nil || len(t.keys) != 1 {
			return o, fmt.Errorf(`--set %s: must be a TOML value, such as [0.1, 0.9] or {law = "uniform"}`, shorten(flag))
		}
		o.value = t.values["value"]
	default:
		o.value = &value{at: o.at, text: text}
	}
	return o, nil
}

func (o override) apply(t *table, path []string) {
	last := path[len(path)-1]
	for _, key := range path[:len(path)-1] {
		t = t.enter(key, o.at)
	}
	switch {
	case o.value != nil:
		t.put(last, o.value.clone())
	case t.has(last):
		t.remove(last)
	default:
		// Kept as absent, so that a misspelt key is still reported.
		t.keys = append(t.keys, last)
	}
}

// overrideChannels applies the --set flags that name one channel, as channel.0.bandwidth does, or
// all of them, as channel.bandwidth and channel.*.bandwidth do.
func (d *document) overrideChannels(channels []*table) {
	for _, o := range d.channelOverrides {
		targets, path := channels, o.path[1:]
		index, err := strconv.Atoi(path[0])
		if err == nil || path[0] == "*" {
			path = path[1:]
		}
		if len(path) == 0 || err == nil && (index < 0 || index >= len(channels)) {
			d.faults = append(d.faults, fault{
				"--set: " + shorten(strings.Join(o.path, ".")),
				fmt.Sprintf("must name a channel from 0 to %d and a key, as in channel.0.bandwidth", len(channels)-1),
			})
			continue
		}
		if err == nil {
			targets = channels[index : index+1]
		}
		for _, t := range targets {
			o.apply(t, path)
		}
	}
}
