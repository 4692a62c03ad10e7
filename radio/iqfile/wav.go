package iqfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/sigmf"
	"github.com/cogmac/cogmac/radio"
)

const (
	riffHeaderSize  = 12
	chunkHeaderSize = 8
	// longestNote is how much is read of a chunk that describes the samples.
	longestNote = 8 << 10
	// longestPadding is how much may follow the last chunk without remark, as tags do.
	longestPadding = 4 << 10
	fourGiB        = 1 << 32
)

// openEndedSizes are what programs write for a data chunk whose size they do not yet know.
var openEndedSizes = []int64{0xffffffff, 0x7fffffff, 0x7ffff000}

var chunkID = regexp.MustCompile(`^\w[\w ]{3}$`)

func isWAV(head []byte) bool {
	return len(head) >= riffHeaderSize && string(head[8:12]) == "WAVE" &&
		slices.Contains([]string{"RIFF", "RF64", "BW64"}, string(head[:4]))
}

// wavFile walks the chunks of a WAV file.
type wavFile struct {
	*opener
	// longSize is the size of the data chunk, if the file is RF64.
	longSize int64
	hasFmt   bool
	// walked is the start of the last chunk looked at. A walk along a stream resumes there.
	walked int64
}

type chunk struct {
	id string
	extent
}

// end allows for the byte that pads a chunk of odd size.
func (e extent) end() int64 { return e.offset + e.size + e.size&1 }

func (o *opener) wav(path string) error {
	name := parseName(path)
	o.captures = []sigmf.Capture{{Frequency: name.center, Time: name.start}}
	w := &wavFile{opener: o}
	first, err := w.dataChunk(riffHeaderSize)
	switch {
	case errors.Is(err, io.EOF):
		return fmt.Errorf("%w: it ends before its first data chunk", ErrTruncated)
	case err != nil:
		return err
	}
	if first.size, err = w.trueSize(first); err != nil {
		return err
	}
	o.next = func(i int, previous extent) (extent, error) {
		if i == 0 {
			return first, nil
		}
		return w.dataChunk(previous.end())
	}
	if o.bytes = unknown; o.source.size != unknown {
		err = w.measure(first)
	}
	if err == nil && !w.hasFmt {
		err = errors.New("has no fmt chunk before its samples, so it is not a whole WAV file")
	}
	return err
}

// header reads the header of the chunk at an offset. The id is "" if none starts there.
func (w *wavFile) header(offset int64) (chunk, error) {
	if err := w.source.moveTo(offset); err != nil {
		return chunk{}, err
	}
	head, err := w.source.peek(chunkHeaderSize)
	switch {
	case err != nil:
		return chunk{}, err
	case len(head) < chunkHeaderSize:
		return chunk{}, io.EOF
	case !chunkID.Match(head[:4]):
		return chunk{}, nil
	}
	return chunk{string(head[:4]), extent{offset + chunkHeaderSize, int64(binary.LittleEndian.Uint32(head[4:]))}}, nil
}

// dataChunk returns the first data chunk from an offset on, and takes in the notes before it.
func (w *wavFile) dataChunk(offset int64) (extent, error) {
	if w.source.seek == nil {
		offset = max(offset, w.walked)
	}
	for {
		w.walked = offset
		c, err := w.header(offset)
		switch {
		case err != nil:
			return extent{}, err
		case c.id == "data":
			return c.extent, nil
		case c.id == "":
			if rest, err := w.source.peek(longestPadding + 1); err != nil || len(rest) > longestPadding {
				return extent{}, errors.Join(err, fmt.Errorf("is damaged: no WAV chunk starts at byte %d, where the one before says it ends", offset))
			}
			return extent{}, io.EOF
		}
		if err := w.note(c); err != nil {
			return extent{}, err
		}
		offset = c.end()
	}
}

// trueSize corrects the size of the first data chunk: in RF64, past 4 GiB, and where the program
// that wrote it could not go back, or was stopped before it did.
func (w *wavFile) trueSize(data extent) (int64, error) {
	rest := w.source.size - data.offset
	if w.longSize > 0 {
		return w.longSize, nil
	}
	if w.source.size == unknown {
		if data.size == 0 || slices.Contains(openEndedSizes, data.size) {
			return unknown, nil
		}
		return data.size, nil
	}
	next, err := w.header(data.end())
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	chunkFollows := next.id != "" && next.offset+next.size <= w.source.size
	switch beyond := rest - data.size; {
	case next.id == "data" || next.id == "kiwi":
		return data.size, nil
	case slices.Contains(openEndedSizes, data.size) && !chunkFollows:
		return rest, nil
	case beyond >= fourGiB && beyond%fourGiB <= longestNote:
		return rest - beyond%fourGiB, nil
	case !chunkFollows && (beyond > longestPadding || data.size == 0 && beyond > 0):
		w.warn("its header gives %d bytes of samples, but %d follow, and all were read", data.size, rest)
		return rest, nil
	}
	return data.size, nil
}

// measure adds up the data chunks of a file, and finds any notes that follow them.
func (w *wavFile) measure(data extent) (err error) {
	for w.bytes = 0; err == nil; data, err = w.dataChunk(data.end()) {
		if rest := w.source.size - data.offset; data.size > rest {
			w.bytes += rest
			return w.truncated("a data chunk should have %d bytes, and only %d are there", data.size, rest)
		}
		w.bytes += data.size
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// note takes in a chunk that describes the samples, and ignores any other.
func (w *wavFile) note(c chunk) error {
	if c.id != "fmt " && c.id != "ds64" && c.id != "auxi" {
		return nil
	}
	if err := w.source.moveTo(c.offset); err != nil {
		return err
	}
	body, err := w.source.peek(int(min(c.size, longestNote)))
	switch {
	case err != nil:
		return err
	case int64(len(body)) < min(c.size, longestNote):
		return io.EOF
	case c.id == "fmt ":
		return w.readFormat(body)
	case c.id == "auxi":
		w.readAuxi(body)
	case len(body) >= 16:
		w.longSize = int64(min(binary.LittleEndian.Uint64(body[8:]), mostBytes))
	}
	return nil
}

func (w *wavFile) readFormat(body []byte) error {
	const pcm, float, extensible = 1, 3, 0xfffe
	if len(body) < 16 {
		return errors.New("is damaged: its fmt chunk is too short")
	}
	le := binary.LittleEndian
	encoding, channels, frameSize := le.Uint16(body), le.Uint16(body[2:]), le.Uint16(body[12:])
	if encoding == extensible && len(body) >= 26 {
		encoding = le.Uint16(body[24:])
	}
	if channels != 2 {
		return fmt.Errorf("has %d audio channels, and an IQ recording has two: record the baseband, not the audio", channels)
	}
	// Samples of 12 or 20 bits fill the top of a wider word, so the frame gives the width.
	bits := 4 * int(frameSize)
	switch {
	case encoding == pcm && bits == 8:
		w.datatype = "cu8"
	case encoding == pcm && (bits == 16 || bits == 24 || bits == 32):
		w.datatype = fmt.Sprint("ci", bits)
	case encoding == float && (bits == 32 || bits == 64):
		w.datatype = fmt.Sprint("cf", bits)
	default:
		return fmt.Errorf("has WAV encoding %d with %d bits: only PCM of 8 to 32 bits and floats of 32 or 64 can be read", encoding, bits)
	}
	w.sampleRate, w.hasFmt = radio.Hz(le.Uint32(body[4:])), true
	return nil
}

// xmlCenter finds the centre in the auxi chunk of SDR Console, which holds XML in UTF-16.
var xmlCenter = regexp.MustCompile(`RadioCenterFreq="(\d+)"`)

// readAuxi takes the centre and the start from SpectraVue's chunk, which most programs copy: two
// Windows SYSTEMTIMEs, then the centre in hertz.
func (w *wavFile) readAuxi(body []byte) {
	capture := &w.captures[0]
	if text := bytes.ReplaceAll(body, []byte{0}, nil); bytes.Contains(text[:min(len(text), 8)], []byte("<?xml")) {
		if m := xmlCenter.FindSubmatch(text); m != nil {
			capture.Frequency = agreed([]string{string(m[1])})
		}
		return
	}
	if len(body) < 36 {
		return
	}
	word := func(i int) int { return int(binary.LittleEndian.Uint16(body[2*i:])) }
	if word(0) != 0 {
		capture.Time = time.Date(word(0), time.Month(word(1)), word(3), word(4), word(5), word(6), word(7)*1e6, time.UTC)
	}
	// Above 4.29 GHz the field has wrapped, and only the name is right.
	if center := binary.LittleEndian.Uint32(body[32:]); center != 0 && (capture.Frequency == nil || *capture.Frequency < fourGiB) {
		capture.Frequency = new(radio.Hz(center))
	}
}
