//go:build system && linux

package soak

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/test/harness"
)

// The radios are small and patient, so that nine processes under the race detector fit two cores.
const (
	slack       = 15 * time.Millisecond
	slot        = 250 * time.Millisecond
	longestHold = 1500 * time.Millisecond
	// returnLimit is far above any wait for a free channel, and is reached only by a link that is stuck.
	returnLimit = 90 * time.Second

	sharedSettings = `
[mac]
protocol = %q
slot = %q
epoch = 2026-01-01T00:00:00Z
longest_period = %q
collision_limit = %g
[grid]
start = "915MHz"
step = "100kHz"
count = 2
`
	airSettings = `primary = %s
[radio]
profile = "realistic"
sample_rate = "500kHz"
lump = "4ms"
drop_rate = 0.5
`
	nodeSettings = `role = %q
%s
[radio]
driver = "air"
socket = %q
[link]
key_file = "pair.key"
queue_delay = "1s"
udp_listen = %q
udp_forward = %q
[http]
listen = %q
[state]
file = "state/%[1]s.json"
interval = "1s"
[record]
directory = %[1]q
`
)

// rig is a pair of daemons and their air, each a process under the race detector.
type rig struct {
	t           *testing.T
	rng         *rand.Rand
	dir         string
	scenario    *config.Scenario
	air, tx, rx *service
	out, back   *flow
	// past is the ground truth of the airs that were killed.
	past hwsim.Score
	// drops counts the captures from which samples were missing.
	drops int
}

func startRig(t *testing.T, protocol config.Protocol) *rig {
	r := &rig{t: t, rng: rand.New(rand.NewPCG(1, 2)), dir: harness.Dir(t), out: startFlow(t, 100), back: startFlow(t, 10)}
	// Under the tighter limit a blind single-channel pair spends as long learning as the short form lasts.
	shared := fmt.Sprintf(sharedSettings, protocol, slot, longestHold, size(0.3, 0.15))
	scenario := shared + fmt.Sprintf(airSettings, primaryFor(protocol))
	r.scenario = parse(t, scenario)
	r.past.Channels = make([]hwsim.ChannelScore, len(r.scenario.Channels))
	harness.Run(t, harness.CogmacRace(t, "keygen", filepath.Join(r.dir, "pair.key")))

	witness := harness.Build(t, "witness", func(output string) *exec.Cmd {
		return exec.Command("go", "build", "-race", "-tags", "system", "-o", output, "./witness")
	})
	path := r.write("scenario.toml", scenario)
	r.air = &service{t: t, name: "air", address: harness.FreeAddress(t), ready: "listening"}
	r.air.command = func() *exec.Cmd {
		return exec.Command(witness, path, strconv.Itoa(len(r.air.lives)), r.socket(), slack.String(), r.air.address)
	}
	r.air.start()
	r.tx, r.rx = r.startDaemon(config.Transmitter, shared, r.out, r.back), r.startDaemon(config.Receiver, shared, r.back, r.out)
	return r
}

func (r *rig) startDaemon(role config.Role, shared string, sends, gets *flow) *service {
	s := &service{t: r.t, name: string(role), address: harness.FreeAddress(r.t), ready: "msg=started"}
	path := r.write(s.name+".toml", fmt.Sprintf(nodeSettings, role, shared, r.socket(), sends.entry, gets.exit, s.address))
	s.command = func() *exec.Cmd { return harness.CogmacRace(r.t, "run", path) }
	s.start()
	return s
}

func (r *rig) socket() string { return filepath.Join(r.dir, "air.sock") }

func (r *rig) write(name, text string) string {
	path := filepath.Join(r.dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		r.t.Fatal(err)
	}
	return path
}

func (r *rig) between(least, most time.Duration) time.Duration {
	return least + time.Duration(r.rng.Int64N(int64(most-least)))
}

// truth returns the ground truth of all the airs so far.
func (r *rig) truth() hwsim.Score {
	now, err := airnet.ReadScore(r.t.Context(), r.socket())
	if err != nil {
		r.t.Fatal(err)
	}
	sum := hwsim.Score{Elapsed: r.past.Elapsed + seconds(now.Elapsed)}
	for i, c := range now.Channels {
		past := r.past.Channels[i]
		sum.Channels = append(sum.Channels, hwsim.ChannelScore{
			Busy: past.Busy + seconds(c.Busy), Airtime: past.Airtime + seconds(c.Airtime), Overlap: past.Overlap + seconds(c.Overlap),
		})
	}
	return sum
}

// awaitLink returns how long it takes for new packets to cross both ways.
func (r *rig) awaitLink(after string) time.Duration {
	began, out, back := time.Now(), r.out.flowing(), r.back.flowing()
	harness.Eventually(r.t, returnLimit, "the link after "+after, func() bool {
		for _, s := range r.services() {
			s.mustRun()
		}
		return out() && back()
	})
	return time.Since(began)
}

func (r *rig) services() []*service { return []*service{r.air, r.tx, r.rx} }

type fault struct {
	name   string
	strike func()
}

// freeze stops a process for longer than any sensing lasts. It first stops it several times for
// about as long as a step takes, which is what could make a burst only just late.
func (r *rig) freeze(s *service) fault {
	return fault{"freezing the " + s.name, func() {
		for range 4 {
			s.freeze(r.between(slack, slot))
			time.Sleep(r.between(0, slot))
		}
		s.freeze(r.between(longestHold, size(longestHold+slot, 3*longestHold)))
	}}
}

func (r *rig) kill(s *service) fault {
	return fault{"killing the " + s.name, func() {
		if s == r.air {
			r.past = r.truth()
		} else {
			r.countDrops(s)
		}
		saved, _ := filepath.Glob(filepath.Join(r.dir, "state", s.name+".json"))
		s.restartAfter(r.between(0, size(slot, time.Second)))
		if len(saved) > 0 && !strings.Contains(s.Stderr(), restored) {
			r.t.Errorf("the %s lost its state", s.name)
		}
	}}
}

func (r *rig) countDrops(daemon *service) {
	r.drops += number(r.t, get(r.t, daemon.address, "/metrics"), "cogmac_radio_dropped_captures_total")
}

const restored = "restored what was learned"

// torment strikes again as soon as the link has been back for a while, and returns each wait for it.
// The daemons live through the first act and the air through the second, so that a leak has time to show.
func (r *rig) torment(length time.Duration) (waits []time.Duration) {
	acts := [][]fault{
		{r.freeze(r.tx), r.kill(r.air), r.freeze(r.air)},
		{r.kill(r.tx), r.freeze(r.rx), r.kill(r.rx)},
	}
	acts = append(acts, size(nil, slices.Concat(acts...)))
	began := time.Now()
	for i, faults := range acts {
		end := began.Add(length * time.Duration(i+1) / time.Duration(len(acts)))
		for n := 0; n < len(faults) || time.Now().Before(end); n++ {
			for _, s := range r.services() {
				s.checkFlat()
			}
			time.Sleep(r.between(0, size(slot, 8*time.Second)))
			f := faults[n%len(faults)]
			f.strike()
			waits = append(waits, r.awaitLink(f.name))
			r.t.Logf("%s back %.1f s after %s", time.Now().Format("15:04:05.0"), waits[len(waits)-1].Seconds(), f.name)
		}
	}
	return waits
}

// audit checks every stretch of airtime on every air. The daemons must have stopped.
func (r *rig) audit() (stretches, unjudged int) {
	a := audit{oldest: longestHold, sensings: map[int][]sensing{}}
	if r.scenario.MAC.Protocol == config.Slotted {
		a.oldest = slot
	}
	for _, life := range r.tx.lives {
		_, rest, _ := strings.Cut(life.Stderr(), "msg=recording node=transmitter file=")
		path, _, _ := strings.Cut(rest, "\n")
		a.read(r.t, path)
	}
	var testimony strings.Builder
	for _, life := range r.air.lives {
		testimony.WriteString(life.Stdout())
	}
	stretches, unjudged = a.check(r.t, testimony.String())
	// The record is written as things happen, so a kill can take no more than the last exchange.
	if most := 2 * len(r.scenario.Channels) * len(a.unrecorded); stretches == 0 || unjudged > most {
		r.t.Errorf("%d of %d stretches of airtime are in no record", unjudged, stretches)
	}
	return stretches, unjudged
}

func soakInRealTime(t *testing.T, protocol config.Protocol) {
	r := startRig(t, protocol)
	r.awaitLink("the start")
	waits := r.torment(size(0, 10*time.Minute))
	for _, s := range r.services() {
		s.checkFlat()
	}
	truth := r.truth()
	r.countDrops(r.tx)
	r.countDrops(r.rx)
	if r.drops == 0 {
		t.Error("no samples were lost")
	}
	r.tx.Stop()
	r.rx.Stop()
	r.air.mustRun()
	r.air.Kill()

	stretches, unjudged := r.audit()
	multiple := checkLimit(t, r.scenario, truth, size(longestHold, 0))
	out, back := r.out.verifier.Tally(), r.back.verifier.Tally()
	checkPayloads(t, out)
	checkPayloads(t, back)
	slices.Sort(waits)
	t.Logf("%d faults and %d broken captures; the link was back in %.1f s (median), at worst %.1f s",
		len(waits), r.drops, waits[len(waits)/2].Seconds(), slices.Max(waits).Seconds())
	t.Logf("%d stretches of airtime, %d unjudged; overlap %.2f of the limit; throughput %.2f; %d packets out and %d back",
		stretches, unjudged, multiple, truth.Throughput(), out.Intact, back.Intact)
	for _, s := range r.services() {
		var cpu time.Duration
		for _, life := range s.lives {
			cpu += life.CPU()
		}
		t.Logf("the %s had %d lives and %.0f s of CPU, and grew by at most %+v", s.name, len(s.lives), cpu.Seconds(), s.growth)
	}
}

func TestSystemSoakRealTime(t *testing.T) {
	// t.Parallel would run only as many at once as there are cores.
	var all sync.WaitGroup
	for _, protocol := range config.Protocols {
		all.Go(func() { t.Run(string(protocol), func(t *testing.T) { soakInRealTime(t, protocol) }) })
	}
	all.Wait()
}
