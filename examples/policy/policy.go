// Package policy is an example of adding a policy to cogmac. Importing it registers "lookahead".
// See docs/policies.md.
package policy

import "github.com/cogmac/cogmac/mac/slotted"

func init() {
	slotted.Register("lookahead", slotted.PolicySpec{
		New: func(slotted.Config) slotted.Policy { return lookahead{} },
	})
}

// lookahead values a channel by this slot and by half of what a success says about the next.
type lookahead struct{}

func (lookahead) Access(view *slotted.View) int {
	return view.Best(func(c *slotted.Channel) float64 {
		return c.Belief * (1 + max(c.Chain.P11-c.Belief, 0)/2)
	})
}

// Curiosity prefers the channels that it is least sure of.
func (lookahead) Curiosity(view *slotted.View, channel int) float64 {
	belief := view.Channels[channel].Belief
	return belief * (1 - belief)
}
