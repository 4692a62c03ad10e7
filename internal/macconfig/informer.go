package macconfig

import (
	"time"

	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/mac/traffic"
)

// Informer tells an informed slotted transmitter when a scenario redraws its traffic.
type Informer struct {
	models []traffic.Model
	slot   time.Duration
	due    time.Duration
}

// NewInformer returns the informer of a transmitter that was made from the same models and slot.
func NewInformer(models []traffic.Model, slot time.Duration) Informer {
	i := Informer{models: models, slot: slot, due: traffic.Forever}
	for _, model := range models {
		if change, ok := model.(traffic.Change); ok {
			i.due = change.At // all channels are redrawn at once
		}
	}
	return i
}

// Before is called before each slot, with the time at which that starts.
func (i *Informer) Before(start time.Duration, tx *slotted.Transmitter) error {
	if start < i.due {
		return nil
	}
	i.due = traffic.Forever
	return tx.Inform(Chains(i.models, i.slot, start))
}
