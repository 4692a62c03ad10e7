package vendorlib

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cogmac/cogmac/radio"
)

// The cures that are the same for any USB radio.
var (
	ErrNotFound   = fmt.Errorf("%w: check the cable and the serial number", radio.ErrNotFound)
	ErrPermission = fmt.Errorf("%w: install its udev rule, join the group that the rule names, and plug it in again", radio.ErrPermission)
	ErrBusy       = fmt.Errorf("%w: stop the program that has it open", radio.ErrBusy)
)

// Config is a driver's settings.
type Config interface{ Info() (radio.Info, error) }

// Open checks a driver's settings, loads its library and opens the radio. In that order, a mistake
// in the settings is reported as such on any machine.
func Open[C Config, Library, Radio any](
	ctx context.Context, c C, load func() (*Library, error), open func(context.Context, *Library, C) (*Radio, error),
) (r *Radio, err error) {
	info, err := c.Info()
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	library, err := load()
	if err == nil {
		r, err = open(ctx, library, c)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", info.Driver, err)
	}
	return r, nil
}
