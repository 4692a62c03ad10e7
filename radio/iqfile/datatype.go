package iqfile

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/cogmac/cogmac/radio"
)

// datatype says how a file stores each of I and Q.
type datatype struct {
	kind      byte // 'i', 'u' or 'f'
	width     int  // in bytes
	bigEndian bool
}

// datatypeAliases holds the other names in use, which are also file extensions.
var datatypeAliases = map[string]string{
	"data": "cu8", "complex16u": "cu8", "complex16s": "ci8", "sc8": "ci8",
	"complex32u": "cu16", "complex32s": "ci16", "sc16": "ci16",
	"cfile": "cf32", "complex": "cf32", "fc32": "cf32", "fc64": "cf64",
}

var datatypeName = regexp.MustCompile(`^([cr])([isu](?:8|16|24|32)|f32|f64)(_le|_be)?$`)

// parseDatatype takes a name with no byte order as little-endian, as the tools that use such do.
func parseDatatype(name string) (datatype, error) {
	plain := strings.ToLower(strings.TrimSpace(name))
	if alias, ok := datatypeAliases[plain]; ok {
		plain = alias
	}
	m := datatypeName.FindStringSubmatch(plain)
	if m == nil {
		return datatype{}, fmt.Errorf("there is no sample format %.40q: use cu8, cs8, cs16, cf32, or a complex SigMF datatype such as ci16_be", name)
	}
	if m[1] == "r" {
		return datatype{}, fmt.Errorf("the format %s is of real samples, and complex (I and Q) ones are needed", plain)
	}
	bits, _ := strconv.Atoi(m[2][1:])
	return datatype{kind: strings.Replace(m[2], "s", "i", 1)[0], width: bits / 8, bigEndian: m[3] == "_be" && bits > 8}, nil
}

// String returns the name in SigMF's style.
func (d datatype) String() string {
	name := fmt.Sprintf("c%c%d", d.kind, 8*d.width)
	switch {
	case d.width == 1:
		return name
	case d.bigEndian:
		return name + "_be"
	}
	return name + "_le"
}

// size returns the bytes in one complex sample.
func (d datatype) size() int64 { return 2 * int64(d.width) }

// format returns the radio format in which such samples are delivered.
func (d datatype) format() radio.Format {
	switch {
	case d.width == 1 && d.kind == 'u':
		return radio.CU8
	case d.width == 1:
		return radio.CS8
	case d.width == 2:
		return radio.CS16
	}
	return radio.CF32
}

// native reports whether the file's bytes are already those of format.
func (d datatype) native() bool {
	return d.width == 1 || d == datatype{kind: 'i', width: 2} || d == datatype{kind: 'f', width: 4}
}

// convert turns whole components of a type that is not native into format.
func (d datatype) convert(dst, src []byte) {
	le := binary.LittleEndian
	for i := range len(src) / d.width {
		bits := d.load(src[i*d.width:])
		if d.kind == 'u' {
			bits ^= 1 << 63
		}
		switch {
		case d.width == 2:
			le.PutUint16(dst[2*i:], uint16(bits>>48))
		case d.kind != 'f':
			le.PutUint32(dst[4*i:], math.Float32bits(float32(int64(bits))/(1<<63)))
		case d.width == 4:
			le.PutUint32(dst[4*i:], uint32(bits>>32))
		default:
			le.PutUint32(dst[4*i:], math.Float32bits(float32(math.Float64frombits(bits))))
		}
	}
}

// load returns one component in the top bits of a word.
func (d datatype) load(src []byte) (bits uint64) {
	for i, b := range src[:d.width] {
		if d.bigEndian {
			bits |= uint64(b) << (56 - 8*i)
		} else {
			bits = bits>>8 | uint64(b)<<56
		}
	}
	return bits
}
