package iqfile_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
)

func littleEndian(fields ...any) (b []byte) {
	for _, field := range fields {
		b, _ = binary.Append(b, binary.LittleEndian, field)
	}
	return b
}

func chunkOfSize(id string, size uint32, body []byte) []byte {
	return slices.Concat([]byte(id), littleEndian(size), body)
}

func chunk(id string, body []byte) []byte {
	return append(chunkOfSize(id, uint32(len(body)), body), make([]byte, len(body)%2)...)
}

func formatBody(encoding, channels, bits uint16) []byte {
	return littleEndian(encoding, channels, uint32(48000), uint32(6000)*uint32(channels*bits), channels*bits/8, bits)
}

var pcm16 = chunk("fmt ", formatBody(1, 2, 16))

func wav(chunks ...[]byte) []byte {
	return chunk("RIFF", append([]byte("WAVE"), slices.Concat(chunks...)...))
}

func auxi(center uint32) []byte {
	return chunk("auxi", littleEndian([16]uint16{2026, 1, 5, 2, 3, 4, 5, 6}, center, [32]uint32{}))
}

func TestWAVLayouts(t *testing.T) {
	samples := noise(20_000)
	tags := chunk("LIST", []byte("INFOodd"))
	rf64 := wav(chunk("ds64", littleEndian(uint64(0), uint64(len(samples)), uint64(0), uint32(0))), pcm16, chunkOfSize("data", 0xffffffff, samples), tags)
	copy(rf64, "RF64")
	for name, file := range map[string][]byte{
		"plain":             wav(pcm16, chunk("data", samples)),
		"with tags":         append(wav(tags, pcm16, chunk("data", samples), tags), append([]byte("TAG"), make([]byte, 125)...)...),
		"several chunks":    wav(pcm16, chunk("kiwi", noise(10)), chunk("data", samples[:2002]), chunk("kiwi", noise(10)), chunk("data", nil), chunk("data", samples[2002:])),
		"RF64":              rf64,
		"written to a pipe": wav(pcm16, chunkOfSize("data", 0xffffffff, samples)),
		"never closed":      wav(pcm16, chunkOfSize("data", 0, samples)),
		"extensible":        wav(chunk("fmt ", append(formatBody(0xfffe, 2, 16), littleEndian([4]uint16{22, 16, 3}, [8]uint16{1})...)), chunk("data", samples)),
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, write(t, t.TempDir(), "x.wav", file), iqfile.Options{Format: "wav"})
			wantSamples(t, r, samples)
			wantSamples(t, r, samples) // from the start again
			if end := r.Contents().Segments[0].End; end != radio.Hz(48000).Duration(5000) {
				t.Errorf("it ends at %v", end)
			}
			stream := openPipe(t, file, iqfile.Options{})
			wantSamples(t, stream, samples)
			wantSamples(t, stream, nil)
		})
	}
}

func TestWAVWithAStaleSizeIsReadWholeWithAWarning(t *testing.T) {
	file := wav(pcm16, chunkOfSize("data", 400, noise(20_000)))
	r := open(t, write(t, t.TempDir(), "x.wav", file), iqfile.Options{})
	if wantSamples(t, r, noise(20_000)); len(r.Contents().Warnings) != 1 {
		t.Errorf("got the warnings %q", r.Contents().Warnings)
	}
	_, err := drain(t.Context(), openPipe(t, file, iqfile.Options{}))
	wantRefusal(t, err, "is damaged")
}

// hugeFile has a head, a tail, and zeros between.
type hugeFile struct {
	head, tail []byte
	size       int64
}

func (h hugeFile) ReadAt(p []byte, offset int64) (int, error) {
	clear(p)
	if offset < int64(len(h.head)) {
		copy(p, h.head[offset:])
	}
	if start := h.size - int64(len(h.tail)) - offset; start < int64(len(p)) {
		copy(p[max(start, 0):], h.tail[max(-start, 0):])
	}
	return len(p), nil
}

func TestWAVWhoseSizeOverflowed(t *testing.T) {
	const size = 2<<32 + 4000
	file := hugeFile{head: wav(pcm16, chunkOfSize("data", size%(1<<32), nil)), tail: append([]byte("last"), auxi(7e6)...)}
	file.size = int64(len(file.head)) + size + int64(len(auxi(0)))
	r, err := iqfile.OpenStream(t.Context(), "huge", io.NewSectionReader(file, 0, file.size), iqfile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	buffer := radio.MakeSamples(radio.CS16, 2)
	got, err := r.Receive(t.Context(), 7e6, radio.Hz(48000).Duration(size/4-1), buffer)
	if !errors.Is(err, io.EOF) || got.Samples != 1 || string(buffer.Bytes[:4]) != "last" {
		t.Errorf("got %+v, %v, %q", got, err, buffer.Bytes)
	}
}

func TestWAVEncodings(t *testing.T) {
	for _, c := range []struct {
		encoding, bits uint16
		data           []byte
		want           complex64
	}{
		{1, 8, []byte{255, 0}, complex(127.5/128, -127.5/128)},
		{1, 24, []byte{0, 0, 0x40, 0, 0, 0xe0}, complex(0.5, -0.25)},
		{1, 32, littleEndian([]int32{1 << 30, -1 << 29}), complex(0.5, -0.25)},
		{3, 32, littleEndian([]float32{0.5, -0.25}), complex(0.5, -0.25)},
		{3, 64, littleEndian([]float64{0.5, -0.25}), complex(0.5, -0.25)},
	} {
		r := openPipe(t, wav(chunk("fmt ", formatBody(c.encoding, 2, c.bits)), chunk("data", c.data)), iqfile.Options{})
		stored, err := drain(t.Context(), r)
		got := make([]complex64, 1)
		if (radio.Samples{Format: r.Info().Format, Bytes: stored}).Decode(got); err != nil || got[0] != c.want {
			t.Errorf("encoding %d, %d bits: got %v, %v", c.encoding, c.bits, got, err)
		}
	}
}

func TestWAVCenter(t *testing.T) {
	var xml []byte
	for _, c := range []byte(`<?xml version="1.0"?><Definition RadioCenterFreq="7100000" SampleRate="48000"/>`) {
		xml = append(xml, c, 0)
	}
	for _, c := range []struct {
		name string
		note []byte
		want radio.Hz
	}{
		{"renamed_100MHz.wav", auxi(145_800_000), 145.8e6},
		{"SDRSharp_20260102_030405Z_433920000Hz_IQ.wav", auxi(0), 433.92e6},
		{"SDRSharp_20260102_030405Z_5800000000Hz_IQ.wav", auxi(5_800_000_000 % (1 << 32)), 5.8e9},
		{"HDSDR_20260102_030405Z_7100kHz_RF.WAV", nil, 7.1e6},
		{"baseband_100000000Hz_03-04-05_02-01-2026.wav", nil, 100e6},
		{"20200813T065220Z_77500_station_iq.wav", nil, 77.5e3},
		{"console.wav", chunk("auxi", xml), 7.1e6},
		{"dcf77_77.5k.wav", nil, 0},
	} {
		r := open(t, write(t, t.TempDir(), c.name, wav(pcm16, c.note, chunk("data", noise(8)))), iqfile.Options{})
		if info := r.Info(); info.Tuning.Center != c.want || info.SampleRate != 48000 || r.Contents().CenterKnown != (c.want != 0) {
			t.Errorf("%s: got %v at %v", c.name, info.SampleRate, info.Tuning.Center)
		}
	}
	origin := openPipe(t, wav(pcm16, auxi(1), chunk("data", noise(8))), iqfile.Options{}).Info().Origin
	if want := time.Date(2026, 1, 2, 3, 4, 5, 6e6, time.UTC); !origin.Equal(want) {
		t.Errorf("it starts at %v, want %v", origin, want)
	}
}

func TestBadWAV(t *testing.T) {
	data := chunk("data", noise(4000))
	whole := wav(pcm16, data)
	for want, file := range map[string][]byte{
		"truncated: a data chunk should have 4000 bytes, and only 3000 are there": whole[:len(whole)-1000],
		"truncated: it ends before its first data chunk":                          whole[:30],
		"record the baseband": wav(chunk("fmt ", formatBody(1, 1, 16)), data),
		"WAV encoding 7":      wav(chunk("fmt ", formatBody(7, 2, 8)), data),
		"has no fmt chunk":    wav(data),
		"holds no samples":    wav(pcm16, chunk("data", nil)),
	} {
		_, err := iqfile.Open(t.Context(), write(t, t.TempDir(), "x.wav", file), iqfile.Options{})
		wantRefusal(t, err, want)
	}
	got, err := drain(t.Context(), openPipe(t, whole[:len(whole)-1000], iqfile.Options{}))
	if !errors.Is(err, iqfile.ErrTruncated) || !bytes.Equal(got, noise(3000)) {
		t.Errorf("a truncated stream gave %d bytes and %v", len(got), err)
	}
}
