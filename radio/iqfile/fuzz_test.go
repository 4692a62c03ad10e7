package iqfile_test

import (
	"bytes"
	"io"
	"testing"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
)

// checkAnyFile holds a file to what its Contents promise, and a stream to its size.
func checkAnyFile(t *testing.T, file []byte, allowTruncated bool) {
	options := iqfile.Options{AllowTruncated: allowTruncated}
	for _, source := range []io.Reader{bytes.NewReader(file), pipe(file)} {
		r, err := iqfile.OpenStream(t.Context(), "fuzz", source, options)
		if err != nil {
			if !badinput.Is(err) {
				t.Fatalf("unmarked error: %v", err)
			}
			continue
		}
		_, isFile := source.(*bytes.Reader)
		info, total := r.Info(), 0
		for _, segment := range r.Contents().Segments {
			promised := info.SampleRate.Samples(segment.End) - info.SampleRate.Samples(segment.Start)
			buffer := radio.MakeSamples(info.Format, int(min(promised, int64(len(file)))))
			got, err := r.Receive(t.Context(), segment.Center, segment.Start, buffer)
			if total += got.Samples; isFile && (err != nil || got.Span != segment.Span || got.Dropped) {
				t.Fatalf("the segment %+v gave %+v, %v", segment, got, err)
			}
		}
		if 2*total > len(file) {
			t.Fatalf("%d samples came out of %d bytes", total, len(file))
		}
	}
}

func FuzzWAV(f *testing.F) {
	f.Add(wav(pcm16, auxi(1e6), chunk("data", noise(16)), chunk("kiwi", noise(3)), chunk("data", noise(8))), false)
	f.Add(wav(chunk("ds64", littleEndian(uint64(0), uint64(12))), chunk("fmt ", formatBody(1, 2, 24)), chunkOfSize("data", 0xffffffff, noise(12))), true)
	f.Fuzz(checkAnyFile)
}

func FuzzSigMF(f *testing.F) {
	f.Add(metadata(cu8At1k+`, "core:offset": 2, "core:trailing_bytes": 4, "core:sha512": "0"`,
		`{"core:sample_start": 2, "core:header_bytes": 6, "core:frequency": 1, "core:global_index": 3},
		{"core:sample_start": 9, "core:header_bytes": 2, "core:frequency": 2, "core:global_index": 99}`,
		`{"core:sample_start": 3, "core:sample_count": 4}`), uint8(64), uint16(0), false)
	f.Fuzz(func(t *testing.T, meta []byte, size uint8, cut uint16, allowTruncated bool) {
		file := archive(t, member{"x.sigmf-meta", meta}, member{"x.sigmf-data", noise(int(size))})
		checkAnyFile(t, file[:max(0, len(file)-int(cut))], allowTruncated)
	})
}
