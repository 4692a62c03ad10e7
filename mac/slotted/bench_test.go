package slotted

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
)

// BenchmarkDecision times a whole slot of the transmitter: deciding, learning, planning and the
// header. Every slot sends, and busy traffic makes every plan as long as it can be.
func BenchmarkDecision(b *testing.B) {
	for _, c := range []struct {
		name   string
		config Config
		sensed func(n int) int
	}{
		{"whittle", Config{}, func(int) int { return 1 }},
		{"whittle-quarter", Config{}, func(n int) int { return n / 4 }},
		{"full", Config{Policy: "full"}, func(n int) int { return n }},
		{"ucb", Config{Policy: "ucb"}, func(int) int { return 1 }},
	} {
		for _, load := range []string{"paper", "busy"} {
			var perChannelAt64 float64
			for _, n := range []int{64, 640} {
				b.Run(fmt.Sprintf("%s/%s/N=%d", c.name, load, n), func(b *testing.B) {
					c.config.SensedChannels = c.sensed(n)
					benchmarkDecision(b, c.config, n, load == "busy")
					perChannel := float64(b.Elapsed()) / float64(b.N*n)
					if n == 64 {
						perChannelAt64 = perChannel
					} else if perChannelAt64 > 0 {
						b.ReportMetric(perChannel/perChannelAt64, "x-linear")
					}
				})
			}
		}
	}
}

func benchmarkDecision(b *testing.B, config Config, n int, busy bool) {
	chains := ensemble(1, n)
	if busy {
		for i, chain := range chains {
			chains[i] = traffic.Chain{P01: chain.P01 / 20, P11: chain.P11 / 3}
		}
	}
	config.Errors = mac.SensingErrors{FalseAlarm: 0.01, MissedDetection: 0.01}
	p := newPair(b, config, chains, 1)
	p.run(30 * n)
	// The knowledge is put back every few slots, or always sending would teach it a freer band.
	learned, beliefs := p.tx.learner.(*posterior), append([]Channel(nil), p.tx.own.Channels...)
	watches := append([]watch(nil), learned.channels...)
	draws := make([]mac.State, 1<<12+n)
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range draws {
		if draws[i] = mac.Busy; rng.Float64() < chains[i%n].Stationary() {
			draws[i] = mac.Free
		}
	}
	states := make([]mac.State, n)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		d := p.tx.Decide()
		for k, channel := range d.Sense {
			if states[k] = draws[i*n%(1<<12)+k]; channel == d.Access {
				states[k] = mac.Free
			}
		}
		p.tx.Sensed(states[:len(d.Sense)])
		p.header = p.tx.AppendHeader(p.header[:0])
		p.tx.Finish(Acked)
		if i%4 == 3 {
			copy(p.tx.own.Channels, beliefs)
			copy(learned.channels, watches)
		}
	}
}
