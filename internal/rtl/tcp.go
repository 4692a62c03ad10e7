package rtl

import (
	"encoding/binary"
	"fmt"
	"io"
)

// TCPLump is the number of bytes that rtl_tcp gathers before it sends any.
const TCPLump = 262144

const magic = "RTL0"

// AppendHeader appends the greeting with which an rtl_tcp server names its tuner.
func AppendHeader(dst []byte, tuner Tuner) []byte {
	dst = binary.BigEndian.AppendUint32(append(dst, magic...), uint32(tuner))
	return binary.BigEndian.AppendUint32(dst, uint32(len(tuner.Gains())))
}

// ReadHeader reads a server's greeting.
func ReadHeader(r io.Reader) (Tuner, error) {
	var header [12]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return 0, err
	}
	if string(header[:4]) != magic {
		return 0, fmt.Errorf("it begins with %q, not %q", header[:4], magic)
	}
	return Tuner(binary.BigEndian.Uint32(header[4:])), nil
}

// Code says what a command sets.
type Code uint8

// The commands that cogmac sends or obeys. Offset tuning (0x0a) is left out on purpose: one
// widespread fork switches the bias tee with it.
const (
	SetFrequency      Code = 0x01
	SetSampleRate     Code = 0x02
	SetManualGain     Code = 0x03
	SetGain           Code = 0x04
	SetPPM            Code = 0x05
	SetTestMode       Code = 0x07
	SetDigitalAGC     Code = 0x08
	SetDirectSampling Code = 0x09
	SetBiasTee        Code = 0x0e
)

// Command is one order to an rtl_tcp server, which never answers. A negative value is in two's complement.
type Command struct {
	Code  Code
	Value uint32
}

// Append appends c as it is sent.
func (c Command) Append(dst []byte) []byte {
	return binary.BigEndian.AppendUint32(append(dst, byte(c.Code)), c.Value)
}

// ReadCommand reads one command.
func ReadCommand(r io.Reader) (Command, error) {
	var b [5]byte
	_, err := io.ReadFull(r, b[:])
	return Command{Code: Code(b[0]), Value: binary.BigEndian.Uint32(b[1:])}, err
}
