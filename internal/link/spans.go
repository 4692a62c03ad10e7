package link

import (
	"slices"
	"sort"
)

// span is a stretch of the byte stream, with end excluded.
type span struct{ start, end uint64 }

func (s span) length() int { return int(s.end - s.start) }

// spans is a set of stream offsets: ascending, with a gap between neighbours.
type spans []span

func (set *spans) add(s span) {
	if s.start == s.end {
		return
	}
	first := sort.Search(len(*set), func(i int) bool { return (*set)[i].end >= s.start })
	last := first
	for ; last < len(*set) && (*set)[last].start <= s.end; last++ {
		s = span{min(s.start, (*set)[last].start), max(s.end, (*set)[last].end)}
	}
	*set = slices.Replace(*set, first, last, s)
}

// absorb moves all of other into the set.
func (set *spans) absorb(other *spans) {
	for _, s := range *other {
		set.add(s)
	}
	*other = (*other)[:0]
}

// overlapping returns the index range of the members that share an offset with s.
func (set spans) overlapping(s span) (first, last int) {
	first = sort.Search(len(set), func(i int) bool { return set[i].end > s.start })
	for last = first; last < len(set) && s.start < s.end && set[last].start < s.end; {
		last++
	}
	return first, last
}

func (set spans) overlaps(s span) bool {
	first, last := set.overlapping(s)
	return first < last
}

func (set *spans) remove(s span) {
	first, last := set.overlapping(s)
	if first == last {
		return
	}
	rest := make([]span, 0, 2)
	if start := (*set)[first].start; start < s.start {
		rest = append(rest, span{start, s.start})
	}
	if end := (*set)[last-1].end; end > s.end {
		rest = append(rest, span{s.end, end})
	}
	*set = slices.Replace(*set, first, last, rest...)
}

// take removes and returns up to n consecutive offsets from the front of a set that is not empty.
func (set *spans) take(n int) span {
	s := (*set)[0]
	s.end = min(s.end, s.start+uint64(n))
	set.remove(s)
	return s
}

func (set spans) length() (n int) {
	for _, s := range set {
		n += s.length()
	}
	return n
}

// expand returns the number nearest to near that has the given low bits.
func expand(low uint64, bits int, near uint64) uint64 {
	distance := int64((low-near)<<(64-bits)) >> (64 - bits)
	return near + uint64(distance)
}
