package sigmf

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/cogmac/cogmac/internal/textfile"
	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// Limits of size.
const (
	maxCaptures = 100_000
	maxObject   = 8 * units.MiB
)

// Summary is what a reader of samples needs of the metadata.
type Summary struct {
	Global   Global
	Captures []Capture
	// Annotated is the index just past the last sample that an annotation covers.
	Annotated int64
	// Sent lists, in the file's order, the samples that a node sent rather than heard.
	Sent []Stretch
}

// Stretch is the samples from Start up to End.
type Stretch struct{ Start, End int64 }

// Read parses a .sigmf-meta file. It takes a number in quotes as a number, and null as absent.
func Read(r io.Reader) (Summary, error) {
	in := &meter{r: textfile.NewReader(r)}
	p := &metaParser{in: in, decoder: json.NewDecoder(in)}
	err := p.document()
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return Summary{}, fmt.Errorf("line %d is not JSON: %w", p.faultyLine(), err)
	}
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return Summary{}, fmt.Errorf("truncated: the JSON ends early, at line %d", in.newlines+1)
	case err == nil && !p.hasGlobal:
		return Summary{}, errors.New(`has no "global" object, so it is not SigMF metadata`)
	}
	return p.Summary, err
}

// meter counts lines, and bounds what the decoder may buffer for one object.
type meter struct {
	r        io.Reader
	newlines int
	spent    units.Size
}

func (m *meter) Read(p []byte) (int, error) {
	if m.spent > maxObject {
		return 0, fmt.Errorf("one of its objects is larger than the limit of %v", maxObject)
	}
	n, err := m.r.Read(p)
	m.newlines += bytes.Count(p[:n], []byte("\n"))
	m.spent += units.Size(n)
	return n, err
}

type metaParser struct {
	Summary
	hasGlobal bool
	inObject  bool
	in        *meter
	decoder   *json.Decoder
}

// faultyLine finds a syntax error in the text that the decoder has not yet taken.
func (p *metaParser) faultyLine() int {
	rest, _ := io.ReadAll(p.decoder.Buffered())
	rest = bytes.TrimLeft(rest, " \t\n")
	if bad, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(rest, new(json.RawMessage))); ok && p.inObject {
		rest = rest[max(bad.Offset-1, 0):]
	}
	return p.in.newlines - bytes.Count(rest, []byte("\n")) + 1
}

func (p *metaParser) document() error {
	err := p.each('{', "the metadata must be a JSON object", func(int) error {
		key, err := p.decoder.Token()
		if err != nil {
			return err
		}
		switch key {
		case "global":
			return p.object("global", p.global)
		case "captures":
			return p.objects("captures", p.capture)
		case "annotations":
			return p.objects("annotations", p.annotation)
		}
		return p.decoder.Decode(new(json.RawMessage))
	})
	if err == nil && p.decoder.More() {
		return errors.New("has more text after its JSON object: keep one recording's metadata in a file")
	}
	return err
}

// each visits the members of an object or an array.
func (p *metaParser) each(opening json.Delim, otherwise string, visit func(index int) error) error {
	switch token, err := p.decoder.Token(); {
	case err != nil || token == nil:
		return err
	case token != opening:
		return errors.New(otherwise)
	}
	for i := 0; p.decoder.More(); i++ {
		p.in.spent = 0
		if err := visit(i); err != nil {
			return err
		}
	}
	_, err := p.decoder.Token()
	return err
}

func (p *metaParser) objects(name string, read func(*object)) error {
	return p.each('[', name+" must be a list, in [ ]", func(i int) error {
		return p.object(fmt.Sprintf("%s[%d]", name, i), read)
	})
}

func (p *metaParser) object(name string, read func(*object)) error {
	o := &object{name: name}
	err := p.decoder.Decode(&o.fields)
	p.inObject = err != nil
	if _, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s must be an object, in { }", name)
	}
	if err != nil {
		return err
	}
	read(o)
	return o.err
}

func (p *metaParser) global(o *object) {
	p.hasGlobal = true
	p.Global = Global{
		Datatype:      o.text("core:datatype"),
		Description:   o.text("core:description"),
		Recorder:      o.text("core:recorder"),
		Hardware:      o.text("core:hw"),
		Dataset:       o.text("core:dataset"),
		SHA512:        o.text("core:sha512"),
		MetadataOnly:  valueOr(field(o, "core:metadata_only", units.ParseBool)),
		SampleRate:    valueOr(field(o, "core:sample_rate", units.ParseHz)),
		Channels:      valueOr(field(o, "core:num_channels", parseIndex)),
		Offset:        valueOr(field(o, "core:offset", parseIndex)),
		TrailingBytes: valueOr(field(o, "core:trailing_bytes", parseIndex)),
	}
}

func (p *metaParser) capture(o *object) {
	c := Capture{
		GlobalIndex: field(o, "core:global_index", parseIndex),
		Frequency:   field(o, "core:frequency", parseFrequency),
		Time:        parseTime(o.text("core:datetime")),
		HeaderBytes: valueOr(field(o, "core:header_bytes", parseIndex)),
	}
	start := field(o, "core:sample_start", parseIndex)
	c.Start = valueOr(start)
	switch n := len(p.Captures); {
	case o.err != nil:
	case n == maxCaptures:
		o.err = fmt.Errorf("has more than the limit of %d captures: split the recording", maxCaptures)
	case n > 0 && start == nil:
		o.err = fmt.Errorf("%s needs a core:sample_start", o.name)
	}
	p.Captures = append(p.Captures, c)
}

// annotation ignores a fault, since the samples can be read without it.
func (p *metaParser) annotation(o *object) {
	start := valueOr(field(o, "core:sample_start", parseIndex))
	stretch := Stretch{start, start + valueOr(field(o, "core:sample_count", parseIndex))}
	sent := o.text("core:label") == SentLabel && o.text("core:generator") == SentGenerator && o.err == nil
	p.Annotated, o.err = max(p.Annotated, stretch.End), nil
	switch n := len(p.Sent); {
	case !sent || n > 0 && p.Sent[n-1] == stretch: // a burst has an annotation for each channel
	case n == maxCaptures:
		o.err = fmt.Errorf("has more than the limit of %d bursts of its own node: split the recording", maxCaptures)
	default:
		p.Sent = append(p.Sent, stretch)
	}
}

func parseFrequency(text string) (radio.Hz, error) {
	f, err := units.ParseHz(text)
	if math.Abs(float64(f)) > float64(HighestFrequency) {
		return 0, fmt.Errorf("must be from %v to %v", -HighestFrequency, HighestFrequency)
	}
	return f, err
}
