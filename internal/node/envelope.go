package node

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/radio"
)

// envelope is what every data turn and RTS says of time, ahead of the MAC's control bytes. All of
// it counts from the end of the turn, so the two ends need no common clock.
type envelope struct {
	// answer is when the channels are clear for the answer and the sender is listening.
	answer radio.Span
	// mark is an instant that the protocol chooses, such as the end of the slot.
	mark time.Duration
}

// The answer is timed coarsely, to save bytes, and rounded inwards.
const (
	answerUnit = budget.AnswerUnit
	markUnit   = time.Microsecond
	// longestField keeps each field within four bytes.
	longestField = 1<<28 - 1
)

var errBadControl = errors.New("malformed control bytes")

func (e envelope) append(dst []byte) []byte {
	start := (e.answer.Start + answerUnit - 1) / answerUnit
	dst = appendField(dst, start)
	dst = appendField(dst, e.answer.End/answerUnit-start)
	return appendField(dst, (e.mark+markUnit/2)/markUnit)
}

// parseEnvelope returns the envelope and the bytes after it.
func parseEnvelope(control []byte) (envelope, []byte, error) {
	var fields [3]time.Duration
	for i := range fields {
		var err error
		if fields[i], control, err = parseField(control); err != nil {
			return envelope{}, nil, err
		}
	}
	answer := radio.Span{Start: fields[0] * answerUnit, End: (fields[0] + fields[1]) * answerUnit}
	return envelope{answer: answer, mark: fields[2] * markUnit}, control, nil
}

func appendField(dst []byte, units time.Duration) []byte {
	return binary.AppendUvarint(dst, uint64(min(max(units, 0), longestField)))
}

func parseField(control []byte) (units time.Duration, rest []byte, err error) {
	value, n := binary.Uvarint(control)
	if n <= 0 || value > longestField {
		return 0, nil, errBadControl
	}
	return time.Duration(value), control[n:], nil
}
