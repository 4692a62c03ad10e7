package textfile

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEveryEncodingAndLineEndingReadsAlike(t *testing.T) {
	want := strings.Repeat("# 10 \u00b5s \U0001F4E1\n\nx = 1\n", 500)
	for _, saved := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			raw, _ := saved.NewEncoder().String(strings.ReplaceAll(want, "\n", ending))
			got, err := io.ReadAll(NewReader(iotest.OneByteReader(strings.NewReader(raw))))
			if err != nil || string(got) != want {
				t.Errorf("%v with %q: got %.20q, %v", saved, ending, got, err)
			}
		}
	}
}

func TestShortAndOddText(t *testing.T) {
	for raw, want := range map[string]string{"": "", "1": "1", "\xff\xfe": "", "caf\xe9 x": "caf\ufffd x"} {
		if got, err := readAll(strings.NewReader(raw), 6); err != nil || got != want {
			t.Errorf("%q: got %q, %v", raw, got, err)
		}
	}
	for raw, want := range map[string]string{"1234567": "limit of 6B", "abc\x00": "binary"} {
		if _, err := readAll(strings.NewReader(raw), 6); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", raw, err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if text, err := io.ReadAll(NewReader(bytes.NewReader(raw))); err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00")) {
			t.Errorf("got %q", text)
		}
	})
}
