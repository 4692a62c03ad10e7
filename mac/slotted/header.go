package slotted

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
)

// A header describes the slot after the one that carries it:
//
//	uvarint  that slot's number, modulo N(N+1)
//	uvarint  the plan's age in that slot, capped where the dwell begins, times 16,
//	         plus the length of the list less one
//	bits     the list, ceil(log2 N) bits a channel, least significant first, padded with zeros
//
// A plan that is in its dwell has no list, and a length field of zero.

// MaxHeaderSize returns the most bytes that a header takes with so many channels.
func MaxHeaderSize(channels int) int {
	s := newSchedule(channels)
	return uvarintSize(s.cycle-1) + uvarintSize(s.sweepEnd*maxListed) + s.listSize(s.listEnd)
}

func uvarintSize(v int64) int { return max(1, (bits.Len64(uint64(v))+6)/7) }

func (s *schedule) channelBits() int { return bits.Len64(uint64(s.channels - 1)) }

func (s *schedule) listSize(listed int64) int { return (int(listed)*s.channelBits() + 7) / 8 }

// appendHeader encodes p as it stands in the given slot.
func (s *schedule) appendHeader(dst []byte, p *plan, slot int64) []byte {
	dst = binary.AppendUvarint(dst, uint64(slot%s.cycle))
	age := min(slot-p.start, s.sweepEnd)
	if age == s.sweepEnd {
		return binary.AppendUvarint(dst, uint64(age*maxListed))
	}
	dst = binary.AppendUvarint(dst, uint64(age*maxListed+p.listed-1))
	width, held, pending := s.channelBits(), 0, uint32(0)
	for _, channel := range p.list[:p.listed] {
		pending |= uint32(channel) << held
		for held += width; held >= 8; held -= 8 {
			dst = append(dst, byte(pending))
			pending >>= 8
		}
	}
	if held > 0 {
		dst = append(dst, byte(pending))
	}
	return dst
}

var errHeader = errors.New("slotted: bad header (do both ends have the same channels?)")

// parseHeader undoes appendHeader. The slot comes back modulo the cycle.
func (s *schedule) parseHeader(header []byte, p *plan) (slot int64, err error) {
	position, n := binary.Uvarint(header)
	if n <= 0 || position >= uint64(s.cycle) {
		return 0, fmt.Errorf("%w: no slot number below %d", errHeader, s.cycle)
	}
	shape, m := binary.Uvarint(header[n:])
	if m <= 0 || shape > uint64(s.sweepEnd*maxListed) {
		return 0, fmt.Errorf("%w: no plan age up to %d", errHeader, s.sweepEnd)
	}
	age, listed := int64(shape/maxListed), int64(shape%maxListed)+1
	if age == s.sweepEnd {
		listed = 0
	}
	packed := header[n+m:]
	if listed > s.listEnd || len(packed) != s.listSize(listed) {
		return 0, fmt.Errorf("%w: a list of %d channels in %d bytes", errHeader, listed, len(packed))
	}
	*p = plan{start: int64(position) - age}
	return int64(position), s.unpackList(packed, listed, p)
}

func (s *schedule) unpackList(packed []byte, listed int64, p *plan) error {
	width, held, pending := s.channelBits(), 0, uint32(0)
	for range listed {
		for ; held < width; held += 8 {
			pending |= uint32(packed[0]) << held
			packed = packed[1:]
		}
		channel := pending & (1<<width - 1)
		if int64(channel) >= s.channels {
			return fmt.Errorf("%w: channel %d of %d", errHeader, channel, s.channels)
		}
		p.add(int(channel))
		pending >>= width
		held -= width
	}
	return nil
}
