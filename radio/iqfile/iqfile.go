// Package iqfile plays a recording as a [radio.Receiver].
//
// It reads SigMF (either file, or an archive), IQ WAV, and raw samples whose name gives their
// format, from a file or a stream. What a recording does not say must be given in [Options]; nothing
// is guessed. Samples are streamed, and those in one of radio's formats go from the file straight
// into the caller's buffer.
//
// A recording's time is zero at its first sample. It runs as fast as it is read, unless
// [Options.Realtime] is set.
package iqfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/sigmf"
	"github.com/cogmac/cogmac/radio"
)

// Errors that callers branch on. They come wrapped with the detail.
var (
	// ErrOptionNeeded means that Options must give something that the recording does not.
	ErrOptionNeeded = errors.New("does not say")
	// ErrTruncated means that the recording ends before it should.
	ErrTruncated = errors.New("truncated")
)

// Options give what a recording does not say, or correct what it does. The zero value is fine.
type Options struct {
	// Format is "cu8", "cs8", "cs16", "cf32", or a complex SigMF datatype such as "ci16_be".
	Format     string
	SampleRate radio.Hz
	// Center is nil to take the recording's own.
	Center *radio.Hz
	// Realtime plays the recording at the speed at which it was made.
	Realtime bool
	// AllowTruncated makes the early end of a recording an ordinary one.
	AllowTruncated bool
}

// Open opens the recording at path. In an archive that holds several, name one as
// "archive.sigmf/name". A name that ends in .gz is unpacked on the way.
func Open(ctx context.Context, path string, options Options) (*Recording, error) {
	o := &opener{ctx: ctx, options: options}
	return o.finish(path, o.file(path))
}

// OpenStream reads a recording from r, such as standard input, which it does not close. The name
// stands for it in errors. If a context ends while r blocks, one Read of r stays pending.
func OpenStream(ctx context.Context, name string, r io.Reader, options Options) (*Recording, error) {
	o := &opener{ctx: ctx, options: options}
	o.source = newSource(ctx, r)
	return o.finish(name, o.content("", ""))
}

// opener gathers what a recording says of itself.
type opener struct {
	ctx     context.Context
	options Options

	source *source
	next   nextExtent
	// bytes is the size of all the samples, or unknown.
	bytes int64

	datatype   string
	sampleRate radio.Hz
	// captures are in order, and count samples from the first in the file.
	captures []sigmf.Capture
	// sent is in order too, and is left out of the runs.
	sent     []sigmf.Stretch
	dataFile string
	warnings []string
}

func (o *opener) warn(format string, args ...any) {
	o.warnings = append(o.warnings, fmt.Sprintf(format, args...))
}

// truncated returns the error for an early end, or notes a warning if that is allowed.
func (o *opener) truncated(format string, args ...any) error {
	if o.options.AllowTruncated {
		o.warn("truncated: "+format, args...)
		return nil
	}
	return truncation(format, args...)
}

func truncation(format string, args ...any) error {
	return fmt.Errorf("%w: %s: copy it again, or read what is there with --allow-truncated (allow_truncated in a node file)",
		ErrTruncated, fmt.Sprintf(format, args...))
}

func (o *opener) file(path string) (err error) {
	path, member := splitArchivePath(path)
	if meta, ok := metadataPath(path); ok {
		return o.sigmfFiles(meta, path)
	}
	if o.source, err = openSource(o.ctx, path); err != nil {
		return err
	}
	return o.content(path, member)
}

var plainText = regexp.MustCompile(`^[\t\n\r -z]{64}`)

// content tells the kind of recording from its first bytes.
func (o *opener) content(path, member string) error {
	head, err := o.source.peek(tarMagicEnd)
	switch {
	case err != nil:
		return err
	case len(head) == 0:
		return errors.New("is empty")
	case isWAV(head):
		return o.wav(path)
	case isTar(head):
		return o.archive(member)
	case plainText.Match(head) && !o.formatGiven() && parseName(path).datatype == "":
		return errors.New("holds text, not samples: levels and sweeps are replayed as a trace in a scenario")
	case hasExtension(path, ".wav") && !o.formatGiven():
		return errors.New("does not start as a WAV file does: it is truncated, or holds raw samples and needs a format")
	case hasExtension(path, sigmf.ArchiveExtension):
		return errors.New("is not a tar file, as a SigMF archive is: it is truncated or of another kind")
	}
	if err := refusePacked(head); err != nil {
		return err
	}
	name := parseName(path)
	o.datatype, o.sampleRate = name.datatype, name.sampleRate
	o.captures = []sigmf.Capture{{Frequency: name.center, Time: name.start}}
	o.bytes, o.next = o.source.size, listExtents(extent{size: o.source.size})
	if o.source.size != unknown {
		o.dataFile = path
	}
	return nil
}

// formatGiven reports whether Options names a type of sample, and not merely a kind of file.
func (o *opener) formatGiven() bool {
	format := strings.ToLower(o.options.Format)
	return format != "" && format != "wav" && format != "sigmf"
}

// finish turns what was gathered into a Recording, or names the recording in the error.
func (o *opener) finish(name string, err error) (*Recording, error) {
	var r *Recording
	if err == nil {
		r, err = o.recording(name)
	}
	if err != nil && o.source != nil {
		err = errors.Join(err, o.source.close())
	}
	return r, describe(o.ctx, name, err)
}

// describe names the recording in an error, and marks that as the user's to cure.
func describe(ctx context.Context, name string, err error) error {
	if err == nil || ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return err
	}
	if cause, ok := errors.AsType[*os.PathError](err); ok && cause.Path == name {
		err = cause.Err
	}
	return badinput.Mark(fmt.Errorf("%s: %w", name, err))
}

// hasExtension ignores letter case and a final .gz.
func hasExtension(path, extension string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(path), gzipExtension), extension)
}
