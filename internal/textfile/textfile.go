// Package textfile reads text as editors and shells save it: UTF-8, UTF-16 or UTF-32, with or
// without a byte-order mark, and with any line ending. It delivers UTF-8 with lines ending in \n.
//
// A legacy code page cannot be told from the bytes, so its letters become [utf8.RuneError]. That
// does no harm in a comment, and a caller can refuse it in a value.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/cogmac/cogmac/internal/units"
)

// Read returns the text of a file of at most limit bytes. Errors name the file.
func Read(path string, limit units.Size) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.IsDir() {
		return "", fmt.Errorf("%s is a directory: name a file", path)
	}
	text, err := readAll(f, limit)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

func readAll(r io.Reader, limit units.Size) (string, error) {
	raw, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return "", err
	}
	if units.Size(len(raw)) > limit {
		return "", fmt.Errorf("larger than the limit of %v for this kind of file", limit)
	}
	text, err := io.ReadAll(NewReader(bytes.NewReader(raw)))
	return string(text), err
}

// NewReader decodes a stream of text. Reading fails at a NUL, which marks a binary file.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(4)
	if err != nil && err != io.EOF {
		return failedReader{err}
	}
	return transform.NewReader(buffered, transform.Chain(detect(head).NewDecoder(), &lineEndings{}))
}

type failedReader struct{ err error }

func (f failedReader) Read([]byte) (int, error) { return 0, f.err }

// detect tells the encoding from the first four bytes. Without a mark it relies on the first two
// characters being ASCII.
func detect(head []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	zeros := func(i int) bool { return len(head) == 4 && head[i] == 0 && head[i+2] == 0 }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case starts("\xff\xfe"), zeros(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case starts("\xfe\xff"), zeros(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return unicode.UTF8BOM
}

var errBinary = errors.New("holds binary data, not text")

// lineEndings turns \r\n and a lone \r into \n.
type lineEndings struct{ afterReturn bool }

func (l *lineEndings) Reset() { *l = lineEndings{} }

func (l *lineEndings) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for ; read < len(src); read++ {
		c := src[read]
		switch {
		case c == 0:
			return written, read, errBinary
		case written == len(dst):
			return written, read, transform.ErrShortDst
		case c == '\r':
			dst[written] = '\n'
			written++
		case c != '\n' || !l.afterReturn:
			dst[written] = c
			written++
		}
		l.afterReturn = c == '\r'
	}
	return written, read, nil
}
