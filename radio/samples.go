package radio

import (
	"encoding/binary"
	"fmt"
	"math"
)

// Format says how a complex sample is stored: I then Q, little-endian.
type Format uint8

// The formats that radios deliver. The zero Format is not valid.
const (
	CU8  Format = iota + 1 // unsigned bytes with zero at 127.5, as from an RTL-SDR
	CS8                    // signed bytes, as from a HackRF
	CS16                   // signed 16-bit integers
	CF32                   // 32-bit floats with full scale at 1
)

// Size returns the bytes in one complex sample. It panics if f is not valid.
func (f Format) Size() int {
	switch f {
	case CU8, CS8:
		return 2
	case CS16:
		return 4
	case CF32:
		return 8
	}
	panic("radio: invalid sample " + f.String())
}

// String returns the usual file extension of f, such as "cu8".
func (f Format) String() string {
	switch f {
	case CU8:
		return "cu8"
	case CS8:
		return "cs8"
	case CS16:
		return "cs16"
	case CF32:
		return "cf32"
	}
	return fmt.Sprintf("format(%d)", uint8(f))
}

// Samples is a buffer of complex samples in a radio's own format, so that the detector can read
// 8-bit data without widening it first. Like a slice, a copy shares the storage.
type Samples struct {
	Format Format
	Bytes  []byte
}

// MakeSamples returns a buffer for n samples.
func MakeSamples(f Format, n int) Samples {
	return Samples{Format: f, Bytes: make([]byte, n*f.Size())}
}

// Len returns the number of complex samples.
func (s Samples) Len() int { return len(s.Bytes) / s.Format.Size() }

// Slice returns samples from up to, but not including, to.
func (s Samples) Slice(from, to int) Samples {
	size := s.Format.Size()
	return Samples{Format: s.Format, Bytes: s.Bytes[from*size : to*size]}
}

// Decode writes the samples to dst with full scale at 1. It panics if dst is shorter than s.
func (s Samples) Decode(dst []complex64) {
	dst = dst[:s.Len():len(dst)]
	b, le := s.Bytes, binary.LittleEndian
	switch s.Format {
	case CU8:
		for i := range dst {
			dst[i] = complex((float32(b[2*i])-127.5)/128, (float32(b[2*i+1])-127.5)/128)
		}
	case CS8:
		for i := range dst {
			dst[i] = complex(float32(int8(b[2*i]))/128, float32(int8(b[2*i+1]))/128)
		}
	case CS16:
		for i := range dst {
			dst[i] = complex(float32(int16(le.Uint16(b[4*i:])))/32768, float32(int16(le.Uint16(b[4*i+2:])))/32768)
		}
	case CF32:
		for i := range dst {
			dst[i] = complex(math.Float32frombits(le.Uint32(b[8*i:])), math.Float32frombits(le.Uint32(b[8*i+4:])))
		}
	}
}

// Encode stores src, rounding and clipping as a converter does. An integer format stores NaN as its
// lowest value. It panics if s is shorter than src.
func (s Samples) Encode(src []complex64) {
	b, le := s.Bytes[:len(src)*s.Format.Size():len(s.Bytes)], binary.LittleEndian
	switch s.Format {
	case CU8:
		for i, v := range src {
			b[2*i], b[2*i+1] = byte(quantise(real(v)*128+128, 255)), byte(quantise(imag(v)*128+128, 255))
		}
	case CS8:
		for i, v := range src {
			b[2*i], b[2*i+1] = byte(quantise(real(v)*128+128.5, 255))^0x80, byte(quantise(imag(v)*128+128.5, 255))^0x80
		}
	case CS16:
		for i, v := range src {
			le.PutUint16(b[4*i:], quantise(real(v)*32768+32768.5, 65535)^0x8000)
			le.PutUint16(b[4*i+2:], quantise(imag(v)*32768+32768.5, 65535)^0x8000)
		}
	case CF32:
		for i, v := range src {
			le.PutUint32(b[8*i:], math.Float32bits(real(v)))
			le.PutUint32(b[8*i+4:], math.Float32bits(imag(v)))
		}
	}
}

// quantise rounds x down into 0..top. NaN becomes 0.
func quantise(x, top float32) uint16 {
	switch {
	case x >= top:
		return uint16(top)
	case x > 0:
		return uint16(x)
	}
	return 0
}
