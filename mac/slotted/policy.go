package slotted

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/cogmac/cogmac/mac/traffic"
)

// View is what a policy may know before a slot.
type View struct {
	// Slot counts from zero at the transmitter's start.
	Slot     int64
	Channels []Channel
}

// Channel is what a policy may know of one channel.
type Channel struct {
	// Weight is what a free slot here is worth, at most 1: the bandwidth relative to the widest,
	// and less if the receiver seldom answers on this channel.
	Weight float64
	// Belief is the chance that the channel is free in this slot, if it follows Chain.
	Belief float64
	// Chain is the chain to decide by. While [Posterior] has to explore, it errs towards free.
	Chain traffic.Chain
	// Sensed counts the slots in which the channel was sensed, and Free those that found it free.
	Sensed, Free int64
}

// Policy chooses channels. Its methods must neither change the view nor keep it.
type Policy interface {
	// Access returns the channel to sense and, if it is free, to send on. The transmitter asks
	// ahead of time, about slots that may never come, so the answer should follow from the view.
	Access(view *View) int
	// Curiosity ranks the other channels when 1 < L < N: the L-1 highest are sensed too.
	Curiosity(view *View, channel int) float64
}

// Senses says how many channels a policy senses in each slot.
type Senses int

// The numbers of channels that a policy can sense.
const (
	SensesSome Senses = iota // Config.SensedChannels
	SensesOne                // the channel that it accesses
	SensesAll                // every channel
)

// PolicySpec describes a policy to [Register].
type PolicySpec struct {
	// New makes the policy for one transmitter, from a checked config with defaults filled in.
	New    func(Config) Policy
	Senses Senses
	// Explores says that the policy tries out channels by itself. It is then spared the learning
	// period of [Counting] and the optimism of [Posterior].
	Explores bool
}

var registry = struct {
	sync.RWMutex
	specs map[string]PolicySpec
}{specs: builtInPolicies()}

// Register makes a policy available by name, to the daemon and to both levels of simulation. Call
// it from an init function. It panics if the name is taken or is not in lower case, or New is nil.
func Register(name string, spec PolicySpec) {
	registry.Lock()
	defer registry.Unlock()
	if _, taken := registry.specs[name]; taken || name == "" || name != strings.ToLower(name) || spec.New == nil {
		panic(fmt.Sprintf("slotted: policy %q needs a lower-case name of its own and a New function", name))
	}
	registry.specs[name] = spec
}

// Policies returns the names of all policies, sorted.
func Policies() []string {
	registry.RLock()
	defer registry.RUnlock()
	return slices.Sorted(maps.Keys(registry.specs))
}

func lookUpPolicy(name string) (PolicySpec, error) {
	registry.RLock()
	spec, found := registry.specs[name]
	registry.RUnlock()
	if !found {
		return spec, fmt.Errorf("slotted: unknown policy %q, want one of %s", name, strings.Join(Policies(), ", "))
	}
	return spec, nil
}

// Best returns the channel with the highest index times Weight, and the first of them on a tie.
func (v *View) Best(index func(*Channel) float64) int {
	best, bestWorth := 0, 0.0
	for i := range v.Channels {
		channel := &v.Channels[i]
		if worth := index(channel) * channel.Weight; i == 0 || worth > bestWorth {
			best, bestWorth = i, worth
		}
	}
	return best
}
