package slotted

// shortlist keeps the best few of the channels offered to it, in a heap with the worst on top.
// container/heap would allocate for each.
type shortlist struct {
	entries []ranked // its capacity is how many are kept
}

type ranked struct {
	channel int
	score   float64
	sensed  int64
}

// below breaks ties towards the channel sensed least, so that equals take turns.
func (a ranked) below(b ranked) bool {
	return a.score < b.score || a.score == b.score && a.sensed > b.sensed
}

func (s *shortlist) reset() { s.entries = s.entries[:0] }

func (s *shortlist) offer(entry ranked) {
	switch {
	case len(s.entries) < cap(s.entries):
		s.entries = append(s.entries, entry)
		s.siftUp()
	case s.entries[0].below(entry):
		s.entries[0] = entry
		s.siftDown()
	}
}

func (s *shortlist) siftUp() {
	e := s.entries
	for i := len(e) - 1; i > 0 && e[i].below(e[(i-1)/2]); i = (i - 1) / 2 {
		e[i], e[(i-1)/2] = e[(i-1)/2], e[i]
	}
}

func (s *shortlist) siftDown() {
	e := s.entries
	for i, child := 0, 1; child < len(e); i, child = child, 2*child+1 {
		if child+1 < len(e) && e[child+1].below(e[child]) {
			child++
		}
		if !e[child].below(e[i]) {
			return
		}
		e[i], e[child] = e[child], e[i]
	}
}
