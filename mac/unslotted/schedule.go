package unslotted

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"
)

// longestOrder is how many steps of a search an RTS names.
const longestOrder = 12

// MaxControlSize returns the most bytes that Step.Control has with so many channels.
func MaxControlSize(channels int) int {
	const extraVisits = 4 // two for a probe and two for a survey
	order := slices.Repeat([]int{channels - 1}, min(channels+extraVisits, longestOrder))
	return len((&schedule{start: maxLongestPeriod, step: maxLongestPeriod, order: order}).appendControl(nil))
}

// schedule says where the pair is at each step of its next search. The paper has both ends work the
// order out, but only the transmitter has sensed, so it sends the order in each RTS.
type schedule struct {
	start time.Duration
	step  time.Duration
	order []int // empty if there is no schedule
}

// steps returns for how long both ends follow the schedule. After the order they go round all the
// channels twice, and then take it that they have lost each other.
func (s *schedule) steps(channels int) int64 {
	if len(s.order) == 0 {
		return 0
	}
	return int64(len(s.order) + 2*channels)
}

func (s *schedule) channelAt(step int64, channels int) int {
	last := int64(len(s.order) - 1)
	if step <= last {
		return s.order[step]
	}
	return (s.order[last] + int(step-last)) % channels
}

func (s *schedule) timeOf(step int64) time.Duration { return s.start + time.Duration(step)*s.step }

// appendControl writes a schedule whose start is counted from the end of the handshake: that time
// and the step in microseconds, then the order, all as unsigned varints.
func (s *schedule) appendControl(dst []byte) []byte {
	dst = binary.AppendUvarint(dst, uint64(s.start/time.Microsecond))
	dst = binary.AppendUvarint(dst, uint64(s.step/time.Microsecond))
	for _, channel := range s.order {
		dst = binary.AppendUvarint(dst, uint64(channel))
	}
	return dst
}

// parseControl undoes appendControl, putting the order in spare.
func parseControl(control []byte, channels int, spare []int) (schedule, error) {
	var fields [2 + longestOrder]uint64
	count := 0
	for ; len(control) > 0; count++ {
		value, size := binary.Uvarint(control)
		if size <= 0 || count == len(fields) {
			return schedule{}, errors.New("the RTS is cut short or too long")
		}
		fields[count], control = value, control[size:]
	}
	const longest = uint64(maxLongestPeriod / time.Microsecond)
	if count < 3 || fields[0] > longest || fields[1] == 0 || fields[1] > longest {
		return schedule{}, errors.New("the RTS has no valid hold, step and search order")
	}
	s := schedule{start: time.Duration(fields[0]) * time.Microsecond, step: time.Duration(fields[1]) * time.Microsecond, order: spare[:0]}
	for _, channel := range fields[2:count] {
		if channel >= uint64(channels) {
			return schedule{}, fmt.Errorf("the RTS names a channel beyond the %d that this node has: give both ends the same channels", channels)
		}
		s.order = append(s.order, int(channel))
	}
	return s, nil
}
