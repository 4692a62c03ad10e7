package link

// replayFilter knows which counters of one session are too old to be heard again. Counters rise
// along each channel and from turn to turn, but channels interleave at random.
type replayFilter struct {
	highest   uint64   // the highest counter opened
	floor     uint64   // the highest of the turns that are over
	byChannel []uint64 // the highest on each channel
}

func newReplayFilter(channels int) replayFilter {
	return replayFilter{byChannel: make([]uint64, channels)}
}

func (r *replayFilter) isReplay(channel int, counter uint64) bool {
	return counter <= max(r.floor, r.byChannel[channel])
}

func (r *replayFilter) opened(channel int, counter uint64) {
	r.byChannel[channel], r.highest = counter, max(r.highest, counter)
}

// maxStrangers bounds the memory spent on sessions that are not the peer. Only the key makes one.
const maxStrangers = 256

// strangers remembers the frames that were authentic but not fresh, and those of former peers, so
// that a recording is reported to the node once at most. A live session is never shut out by this,
// since its counters are above any that can have been recorded.
type strangers struct {
	channels int
	filters  map[sessionID]*replayFilter
	latest   uint64 // the counter of the latest unproven frame, for a challenge to echo
}

func newStrangers(channels int) strangers {
	return strangers{channels: channels, filters: map[sessionID]*replayFilter{}}
}

func (s *strangers) isReplay(id sessionID, channel int, counter uint64) bool {
	filter := s.filters[id]
	return filter != nil && filter.isReplay(channel, counter)
}

func (s *strangers) hear(id sessionID, channel int, counter uint64) {
	s.filterOf(id).opened(channel, counter)
	s.latest = counter
}

func (s *strangers) filterOf(id sessionID) *replayFilter {
	if s.filters[id] == nil {
		if len(s.filters) == maxStrangers {
			clear(s.filters)
		}
		filter := newReplayFilter(s.channels)
		s.filters[id] = &filter
	}
	return s.filters[id]
}
