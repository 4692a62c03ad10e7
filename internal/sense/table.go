package sense

import (
	"bytes"
	"errors"
	"io"
	"math"
	"strconv"
	"syscall"
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

const (
	tableHeader = "time_s,channel_hz,power_dbfs,threshold_dbfs,state\n"
	// tableBuffer is how much CSV is gathered for one write.
	tableBuffer = 60 << 10
)

// table writes the CSV. It formats numbers itself, since at a window a millisecond fmt would take
// longer than the FFT.
type table struct {
	out         io.Writer
	text, start []byte
	// frequencies holds each channel's column, with the commas on both sides.
	frequencies []string
	// live tables are written every liveBlock of the source's time, for whoever is watching.
	live    bool
	written time.Duration
	// optional means that the run has other outputs, and goes on if nobody reads this one.
	optional bool
}

func newTable(s *survey, out io.Writer, optional bool) *table {
	t := &table{out: out, optional: optional, live: s.live, text: []byte(tableHeader)}
	for _, c := range s.channels {
		t.frequencies = append(t.frequencies, ","+strconv.FormatFloat(hertz(c.Center), 'f', -1, 64)+",")
	}
	return t
}

// hertz rounds away the noise of floating point.
func hertz(f radio.Hz) float64 { return math.Round(float64(f)*1e3)/1e3 + 0 }

func (t *table) add(w *window) error {
	t.start = appendSeconds(t.start[:0], w.Start)
	for i, r := range w.readings {
		power, threshold := hundredths(r.Power), hundredths(r.Threshold)
		if r.State == mac.Busy {
			power = max(power, threshold+1) // rounding must not contradict the state
		}
		t.text = append(append(t.text, t.start...), t.frequencies[w.tuning.channels[i]]...)
		t.text = appendHundredths(append(appendHundredths(t.text, power), ','), threshold)
		t.text = append(append(append(t.text, ','), r.State.String()...), '\n')
	}
	if len(t.text) >= tableBuffer || t.live && w.End-t.written >= liveBlock {
		t.written = w.End
		return t.finish()
	}
	return nil
}

func (t *table) finish() error {
	_, err := t.out.Write(t.text)
	t.text = t.text[:0]
	if t.optional && errors.Is(err, syscall.EPIPE) {
		t.out, err = io.Discard, nil
	}
	return err
}

// appendSeconds writes a time that is not negative, exactly, with no trailing zeros.
func appendSeconds(dst []byte, d time.Duration) []byte {
	dst = strconv.AppendInt(dst, int64(d/time.Second), 10)
	if d%time.Second == 0 {
		return dst
	}
	// The leading 1 keeps the fraction's zeros, and then gives way to the point.
	point := len(dst)
	dst = strconv.AppendInt(dst, int64(time.Second+d%time.Second), 10)
	dst[point] = '.'
	return bytes.TrimRight(dst, "0")
}

func hundredths(level radio.DB) int { return int(math.Floor(float64(level)*100 + 0.5)) }

func appendHundredths(dst []byte, n int) []byte {
	if n < 0 {
		dst, n = append(dst, '-'), -n
	}
	if n >= 10_000 {
		dst = strconv.AppendInt(dst, int64(n/1000), 10)
	} else if n >= 1000 {
		dst = append(dst, byte('0'+n/1000))
	}
	return append(dst, byte('0'+n/100%10), '.', byte('0'+n/10%10), byte('0'+n%10))
}
