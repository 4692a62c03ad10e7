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

func (e envelope) bytes() []byte {
	start := (e.answer.Start + answerUnit - 1).Truncate(answerUnit)
	sealed := appendField(nil, start, answerUnit)
	sealed = appendField(sealed, e.answer.End-start, answerUnit)
	return appendField(sealed, e.mark.Round(markUnit), markUnit)
}

// parseEnvelope returns the envelope and the bytes after it.
func parseEnvelope(control []byte) (envelope, []byte, error) {
	var fields [3]time.Duration
	for i, unit := range [...]time.Duration{answerUnit, answerUnit, markUnit} {
		var err error
		if fields[i], control, err = parseField(control, unit); err != nil {
			return envelope{}, nil, err
		}
	}
	return envelope{answer: radio.Span{Start: fields[0], End: fields[0] + fields[1]}, mark: fields[2]}, control, nil
}

// appendField appends the whole units in d.
func appendField(dst []byte, d, unit time.Duration) []byte {
	return binary.AppendUvarint(dst, uint64(min(max(d/unit, 0), longestField)))
}

func parseField(control []byte, unit time.Duration) (d time.Duration, rest []byte, err error) {
	units, n := binary.Uvarint(control)
	if n <= 0 || units > longestField {
		return 0, nil, errBadControl
	}
	return time.Duration(units) * unit, control[n:], nil
}
