package slotted

import (
	"fmt"
	"slices"

	"github.com/cogmac/cogmac/mac"
)

// reviewInterval is how many slots pass between updates of what changes only with time.
const reviewInterval = 64

// Decision is what to do in one slot.
type Decision struct {
	// Access is the channel to send on if it is free.
	Access int
	// Sense lists the channels to sense, Access among them. It is valid until the slot ends, and
	// must not be changed.
	Sense []int
}

// Outcome is what became of a slot.
type Outcome uint8

// The outcomes of a slot.
const (
	NothingSent Outcome = iota // the channel was not free, or there was no need or no time to send
	NotAcked                   // a frame went out and no ACK came
	Acked                      // the receiver heard the frame and its header
	// Challenged is an answer from a receiver that did not take the frame or its header, as in the
	// handshake after a restart.
	Challenged
)

// stage is how far a slot has got: idle, decided, then blocked or cleared to send, then offered once
// the frame's plan is written. Finish and Skip return to idle from any stage.
type stage uint8

const (
	idle stage = iota
	decided
	blocked
	cleared
	offered
)

// Transmitter is the end that senses, learns and decides. Calling its methods out of the order that
// the package comment gives is a programming error, and panics. A slot allocates nothing.
//
// A monitor, which sends nothing, can learn what a pair would achieve by finishing each slot in
// which it may send with [Acked].
type Transmitter struct {
	config  Config
	own     View // the paper's own belief vector, for the slot in progress
	learner learner
	period  *learningPeriod // nil if there is none
	planner planner
	tracker tracker
	widths  []float64 // relative to the widest
	extras  shortlist

	reaches      []reach // by channel, of frames sent while the receiver was known to be there
	reachInDoubt reach   // of frames sent while it might have been elsewhere

	stage    stage
	decision Decision

	lastAckSlot    int64
	lastAckChannel int
	lastReview     int64
}

// NewTransmitter returns a transmitter at slot zero, searching for its receiver.
func NewTransmitter(config Config) (*Transmitter, error) {
	config, spec, err := config.settle()
	if err != nil {
		return nil, err
	}
	n, sensed := len(config.Bandwidths), config.SensedChannels
	mustExplore := sensed < n && !spec.Explores
	t := &Transmitter{
		config:   config,
		own:      View{Channels: make([]Channel, n)},
		learner:  newLearner(config, mustExplore),
		tracker:  newTracker(n, config.Seed),
		widths:   make([]float64, n),
		reaches:  make([]reach, n),
		extras:   shortlist{entries: make([]ranked, 0, sensed-1)},
		decision: Decision{Sense: make([]int, sensed)},
	}
	policy := spec.New(config)
	if mustExplore && config.Learning == Counting {
		t.period = newLearningPeriod(policy, config)
		policy = t.period
	}
	t.planner = planner{
		policy: policy, falseAlarm: config.Errors.FalseAlarm, widths: t.widths,
		room: min(t.tracker.schedule.listEnd, maxListed-anchors), shared: View{Channels: make([]Channel, n)},
	}
	widest := slices.Max(config.Bandwidths)
	for i, bandwidth := range config.Bandwidths {
		t.widths[i] = bandwidth / widest
	}
	for i := range t.decision.Sense {
		t.decision.Sense[i] = i
	}
	t.startAfresh()
	return t, nil
}

// startAfresh sets the beliefs from the chains alone.
func (t *Transmitter) startAfresh() {
	t.review()
	for i := range t.own.Channels {
		t.own.Channels[i].Belief = t.own.Channels[i].Chain.Stationary()
	}
}

// Introduce starts the pair as the paper does, with the first plan already delivered, in place of a
// rendezvous. Simulations and monitors use it between slots. A monitor's receiver is nil.
func (t *Transmitter) Introduce(r *Receiver) error {
	t.expect("Introduce", t.stage == idle)
	k := &t.tracker
	t.planner.writeFirst(&k.offered, &t.own)
	k.confirmed, k.unanswered, k.searching = k.offered, 0, false
	t.lastAckSlot, t.lastAckChannel = t.own.Slot-1, int(k.offered.list[0])
	if r == nil {
		return nil
	}
	return r.Heard(k.schedule.appendHeader(nil, &k.offered, t.own.Slot))
}

// Decide begins a slot.
func (t *Transmitter) Decide() Decision {
	t.expect("Decide", t.stage == idle)
	t.stage = decided
	t.decision.Access = t.tracker.access(&t.own)
	if len(t.decision.Sense) < len(t.own.Channels) {
		t.decision.Sense[0] = t.decision.Access
		t.chooseExtras(t.decision.Sense[1:])
	}
	return t.decision
}

// chooseExtras fills dst with the channels to sense besides the one accessed.
func (t *Transmitter) chooseExtras(dst []int) {
	if len(dst) == 0 {
		return
	}
	t.extras.reset()
	for i := range t.own.Channels {
		if i != t.decision.Access {
			t.extras.offer(ranked{i, t.planner.policy.Curiosity(&t.own, i), t.own.Channels[i].Sensed})
		}
	}
	for i, entry := range t.extras.entries {
		dst[i] = entry.channel
	}
}

// Sensed takes one state for each entry of the decision's Sense, learns from them, and reports
// whether a frame may be sent. Unknown teaches nothing, and never allows a frame.
func (t *Transmitter) Sensed(states []mac.State) (maySend bool) {
	t.expect("Sensed", t.stage == decided)
	if len(states) != len(t.decision.Sense) {
		panic(fmt.Sprintf("slotted: Sensed got %d states for %d channels", len(states), len(t.decision.Sense)))
	}
	t.stage = blocked
	for k, i := range t.decision.Sense {
		state := states[k]
		if state != mac.Free && state != mac.Busy {
			continue
		}
		channel := &t.own.Channels[i]
		channel.sense(state, t.config.Errors)
		channel.Chain = t.learner.observe(i, t.own.Slot, state)
		if i == t.decision.Access && state == mac.Free {
			t.stage = cleared
		}
	}
	return t.stage == cleared
}

// AppendHeader appends the header of this slot's frame, which is at most [MaxHeaderSize] bytes.
// Sensed must have allowed the frame. Asking does not oblige the caller to send it.
func (t *Transmitter) AppendHeader(dst []byte) []byte {
	t.offer("AppendHeader")
	return t.tracker.schedule.appendHeader(dst, &t.tracker.offered, t.own.Slot+1)
}

// offer settles which plan this slot's frame carries.
func (t *Transmitter) offer(caller string) {
	t.expect(caller, t.stage >= cleared)
	if t.stage == offered {
		return
	}
	t.stage = offered
	k, access := &t.tracker, t.decision.Access
	if k.doubting() {
		return
	}
	t.planner.write(&k.offered, &t.own, access)
	if k.searching {
		k.wander()
	}
	// The policy's favourites may all be deaf, so the list keeps a way back.
	k.schedule.include(&k.offered, access)
	k.schedule.include(&k.offered, t.lastAckChannel)
}

// Finish ends the slot. Only [NothingSent] is valid unless Sensed allowed a frame.
func (t *Transmitter) Finish(outcome Outcome) {
	if outcome != NothingSent {
		t.offer("Finish with a frame sent")
		t.recordFrame(outcome)
	}
	t.own.step()
	t.endSlot()
}

func (t *Transmitter) recordFrame(outcome Outcome) {
	k, access, slot := &t.tracker, t.decision.Access, t.own.Slot
	channel := &t.own.Channels[access]
	answered := outcome == Acked || outcome == Challenged
	switch {
	case k.following():
		t.learnFromAnswer(&t.reaches[access], answered)
		channel.Weight = t.widths[access] * t.reaches[access].factor()
	case k.doubting():
		t.learnFromAnswer(&t.reachInDoubt, answered)
	}
	switch outcome {
	case Acked:
		k.acknowledged(access, slot)
	case Challenged:
		k.challenged(access, slot)
	default:
		k.unacknowledged(access, slot)
		return
	}
	channel.Belief = 1
	t.lastAckSlot, t.lastAckChannel = slot, access
}

// learnFromAnswer uses the ACK as a second sensor, which catches missed detections. The learner
// must see it too: it steers which channel is sensed next, so leaving it out biases the estimates.
func (t *Transmitter) learnFromAnswer(r *reach, acked bool) {
	channel := &t.own.Channels[t.decision.Access]
	free := channel.Belief
	if t.config.Errors.MissedDetection > 0 {
		ifFree, ifBusy := r.loss(), 1.0
		if acked {
			ifFree, ifBusy = 1-ifFree, 0
		}
		channel.weigh(ifFree, ifBusy)
		t.learner.reconsider(t.decision.Access, ifFree, ifBusy)
	}
	r.record(free, acked)
}

// Skip lets n slots pass with nothing sent, in a time that hardly grows with n. A slot that was
// begun and not finished is the first of them.
func (t *Transmitter) Skip(n int64) {
	if n <= 0 {
		return
	}
	t.own.Slot += n
	for i := range t.own.Channels {
		c := &t.own.Channels[i]
		stationary := c.Chain.Stationary()
		c.Belief = min(max(stationary+(c.Belief-stationary)*power(c.Chain.P11-c.Chain.P01, n), 0), 1)
	}
	t.endSlot()
}

func (t *Transmitter) endSlot() {
	t.stage = idle
	if t.own.Slot-t.lastReview >= reviewInterval {
		t.review()
	}
}

// review lets old evidence fade on every channel, sensed or not.
func (t *Transmitter) review() {
	elapsed := t.own.Slot - t.lastReview
	t.lastReview = t.own.Slot
	kept := reachKept(elapsed)
	t.reachInDoubt.fade(kept)
	for i := range t.own.Channels {
		t.reaches[i].fade(kept)
		t.own.Channels[i].Weight = t.widths[i] * t.reaches[i].factor()
		t.own.Channels[i].Chain = t.learner.age(i, elapsed)
	}
}

// KeepAliveDue reports whether a frame should go in this slot, if it may, even with nothing in it.
// In any other slot the caller is free to stay silent.
func (t *Transmitter) KeepAliveDue() bool {
	return !t.tracker.following() || t.own.Slot-t.lastAckSlot >= int64(t.config.KeepAlive)
}

// Synchronised reports whether the transmitter expects to find the receiver. While it does not, it
// searches, and few frames will arrive: keep them short.
func (t *Transmitter) Synchronised() bool { return !t.tracker.searching }

// Slot returns the number of the slot in progress, or of the next if none is.
func (t *Transmitter) Slot() int64 { return t.own.Slot }

// Belief returns the best estimate of the chance that a channel is free in that slot. It has none
// of the optimism that a policy may see in [Channel.Belief].
func (t *Transmitter) Belief(channel int) float64 {
	if l, ok := t.learner.(*posterior); ok && l.explores {
		return l.belief(channel, t.own.Slot)
	}
	return t.own.Channels[channel].Belief
}

func (t *Transmitter) expect(call string, allowed bool) {
	if !allowed {
		panic("slotted: " + call + " called out of turn")
	}
}
