package cli

import (
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"github.com/synctcp/synctcp/testbed/internal/catalog"
	"github.com/synctcp/synctcp/testbed/internal/link"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

func addOverrideFlags(flags *pflag.FlagSet, o *catalog.Overrides) {
	setLink := func(prefix string) func(string) error {
		return func(value string) error {
			o.Link = append(o.Link, prefix+value)
			return nil
		}
	}
	flags.Func("rate", "the link's `rate`, such as 100mbit", setLink("rate="))
	flags.Func("rtt", "the round-trip `time` without queues, such as 50ms", positive(&o.RTT))
	flags.Func("buffer", "the `size` of the link's buffer: 50ms, 100p, 64KiB or 0.5bdp", setLink("buffer="))
	flags.Func("loss", "the link's random loss, a `share` such as 0.1%", setLink("loss="))
	flags.Func("trace", "a mahimahi trace `file`, in place of a rate", setLink("trace="))
	flags.Func("delay-trace", "a `file` of recorded delay to add: the output of ping, irtt's JSON, or lines of TIME_MS DELAY_MS", setLink("delay_trace="))
	flags.Func("like", "a generated path of this `kind`: "+link.PresetNames(), setLink("like="))
	flags.Func("link", "any `KEY=VALUE` of a link, such as jitter=5ms; may be repeated", setLink(""))
	flags.Func("flows", "a `list` of bulk flows such as cubic:4,synctcp:1; a bare number is flows under test", eachItem(func(item string) error {
		group, err := parseFlows(item)
		o.Flows = append(o.Flows, group)
		return err
	}))
	flags.Func("duration", "the `time` that a run lasts (default 30s)", positive(&o.Duration))
	flags.Func("warmup", "the `time` at its start that figures leave out (default a third, up to 10s)", func(value string) error {
		o.Warmup = new(scenario.Duration)
		return o.Warmup.UnmarshalText([]byte(value))
	})
	flags.Func("compare", "a `list` of algorithms to take turns in the flows under test", eachItem(func(item string) error {
		algorithm, err := scenario.ParseAlgorithm(item)
		o.Compare = append(o.Compare, algorithm)
		return err
	}))
	o.Vary = map[string][]string{}
	flags.Func("vary", "other values for a scenario's variable, as `NAME=A,B`; may be repeated", func(value string) error {
		name, values, ok := strings.Cut(value, "=")
		if !ok {
			return errors.New("write NAME=A,B")
		}
		o.Vary[name] = strings.Split(values, ",")
		return nil
	})
}

func positive(d *scenario.Duration) func(string) error {
	return func(value string) error {
		err := d.UnmarshalText([]byte(value))
		if err == nil && *d == 0 {
			return errors.New("it must be more than zero")
		}
		return err
	}
}

func eachItem(f func(string) error) func(string) error {
	return func(list string) error {
		for item := range strings.SplitSeq(list, ",") {
			if err := f(strings.TrimSpace(item)); err != nil {
				return err
			}
		}
		return nil
	}
}

// parseFlows reads "cubic:4", "cubic" or "4".
func parseFlows(item string) (g scenario.Group, err error) {
	if strings.Trim(item, "-0123456789") == "" {
		err = g.Count.UnmarshalText([]byte(item))
		return g, err
	}
	algorithm, count, counted := strings.Cut(item, ":")
	if g.Algorithm, err = scenario.ParseAlgorithm(algorithm); err == nil && counted {
		err = g.Count.UnmarshalText([]byte(count))
	}
	return g, err
}
