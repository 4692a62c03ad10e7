//go:build system

package sensing_test

import (
	"fmt"
	"math"
	"os"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/chart"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// Each run is short, so that a floor learned badly in the warm-up would show.
func TestSystemErrorRates(t *testing.T) {
	for _, c := range []struct {
		sensing.Requirement
		slots int
	}{{usual, 120}, {need(0.1, 0.1, -5), 120}, {need(0.01, 0.01, -10), 40}} {
		var allAlarms, allMisses rate
		for _, layout := range []trial{{channels: 1}, {channels: 5}, {channels: 5, loud: true}, {channels: 8}} {
			for _, load := range [][2]float64{{0, 0}, {0.5, 0}, {0.9, 0}, {0.9, 0.9}, {1, 0}} {
				tr := trial{Requirement: c.Requirement, channels: layout.channels, loud: layout.loud, busy: load[0], stay: load[1], slots: c.slots}
				var alarms, misses rate
				for seed := range uint64(3) {
					tr.waveform = hwsim.Waveform(seed)
					tr.run(t, seed+1, &alarms, &misses)
				}
				if alarms.above(c.FalseAlarm) || misses.above(c.MissedDetection) {
					t.Errorf("%+v: false alarms %v, misses %v", tr, alarms, misses)
				}
				allAlarms.add(alarms)
				allMisses.add(misses)
			}
		}
		t.Logf("%+v: false alarms %v, misses %v", c.Requirement, allAlarms, allMisses)
	}
}

// A rocWindow is a length of window and the independent samples that it holds, worked out by hand
// from the correlations of a Hann window.
type rocWindow struct {
	length  time.Duration
	samples float64
	trials  int
	snrs    []radio.DB
}

// With COGMAC_FIGURES set to a directory, this also draws roc.svg there.
func TestSystemROCAgreesWithTheory(t *testing.T) {
	var measured, theory []chart.Line
	var worst float64
	for _, w := range []rocWindow{
		{2 * time.Millisecond, 254, 3000, []radio.DB{-15, -10, -7.5}},   // 48 bins of 11 frames
		{80 * time.Microsecond, 6.45, 20_000, []radio.DB{-5, 0, 5, 10}}, // 12 bins of one
	} {
		law := distuv.Gamma{Alpha: w.samples, Beta: w.samples}
		detectors, configured := rocDetectors(t, w.length)
		alarms, thresholds := rocPoints(t, detectors, 20_000, nil)
		for i, r := range alarms {
			if r.above(configured[i]) {
				t.Errorf("in %v, P_FA is %v, and %v was asked for", w.length, r, configured[i])
			}
		}
		for _, snr := range w.snrs {
			found, _ := rocPoints(t, detectors, w.trials, &snr)
			line := chart.Line{Label: fmt.Sprintf("%v in %v", snr, w.length)}
			expected := chart.Line{Label: line.Label + ", theory", Dashed: true}
			for i, threshold := range thresholds {
				wantAlarms, wantFound := law.Survival(threshold), law.Survival(threshold/(1+snr.Ratio()))
				line.X, line.Y = append(line.X, alarms[i].share()), append(line.Y, found[i].share())
				expected.X, expected.Y = append(expected.X, wantAlarms), append(expected.Y, wantFound)
				worst = max(worst, math.Abs(alarms[i].share()-wantAlarms), math.Abs(found[i].share()-wantFound))
				if !agrees(alarms[i], wantAlarms, 0) || !agrees(found[i], wantFound, edgeBonus) {
					t.Errorf("%s, threshold %.3f: measured %v and %v against %.4f and %.4f", line.Label, threshold, alarms[i], found[i], wantAlarms, wantFound)
				}
			}
			measured, theory = append(measured, line), append(theory, expected)
		}
	}
	t.Logf("the largest difference from theory is %.3f", worst)
	if directory := os.Getenv("COGMAC_FIGURES"); directory != "" {
		figure := chart.Chart{Title: "ROC of a 200 kHz channel on hwsim", XLabel: "False alarms", YLabel: "Detections", LogX: true, Lines: append(measured, theory...)}
		if err := figure.Save(directory + "/roc.svg"); err != nil {
			t.Fatal(err)
		}
	}
}

// edgeBonus is the most that the test of a channel's edges, which the theory leaves out, may add to
// the detections.
const edgeBonus = 0.015

// agrees allows four standard errors, and a twentieth for the gamma law being only close.
func agrees(got rate, want, bonus float64) bool {
	tolerance := 4*math.Sqrt(want*(1-want)/float64(got.tries)) + 0.05*min(want, 1-want)
	return got.share() >= want-tolerance && got.share() <= want+tolerance+bonus
}

var rocChannel = radio.Band{Center: 915.3 * radio.MHz, Width: channelWidth}

const rocCenter, rocRate = 915 * radio.MHz, 1.6 * radio.MHz

func rocAntenna(t *testing.T, seed uint64, snr *radio.DB) *hwsim.Antenna {
	t.Helper()
	channel := hwsim.Channel{Band: rocChannel}
	if snr != nil {
		channel.Traffic, channel.SNR = traffic.Constant{Busy: true}, *snr
	}
	air, _ := newAir(t, seed, hwsim.Ideal(), channel)
	front := hwsim.Realistic().FrontEnd
	front.SampleRate = rocRate
	antenna, err := air.NewAntenna(front)
	if err != nil {
		t.Fatal(err)
	}
	return antenna
}

// rocDetectors returns a detector for each P_FA. They ask for the impossible, so that P_FA alone
// sets their thresholds, and learn their floor blind from two seconds of noise.
func rocDetectors(t *testing.T, window time.Duration) (detectors []*sensing.Detector, falseAlarms []float64) {
	t.Helper()
	quiet := radio.MakeSamples(radio.CS8, int(rocRate.Samples(2*time.Second)))
	rocAntenna(t, 1, nil).Hear(rocCenter, 0, quiet)
	falseAlarms = []float64{0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5}
	for _, p := range falseAlarms {
		detector, err := sensing.NewDetector(radio.Info{SampleRate: rocRate}, rocCenter, []radio.Band{rocChannel}, sensing.Config{Requirement: need(p, 0.01, -30), Window: window})
		if err != nil {
			t.Fatal(err)
		}
		detector.Learn(quiet)
		detectors = append(detectors, detector)
	}
	return detectors, falseAlarms
}

// rocPoints returns how often each detector says busy, and its threshold over the true floor.
func rocPoints(t *testing.T, detectors []*sensing.Detector, trials int, snr *radio.DB) (busy []rate, thresholds []float64) {
	t.Helper()
	floor := hwsim.DefaultNoiseFloor + radio.Decibels(float64(channelWidth/rocRate))
	samples := radio.MakeSamples(radio.CS8, detectors[0].WindowSamples())
	var antenna *hwsim.Antenna
	busy, thresholds = make([]rate, len(detectors)), make([]float64, len(detectors))
	for n := range trials {
		// A primary's signal is a loop, so a new air is needed now and then.
		if n%1000 == 0 {
			antenna = rocAntenna(t, uint64(2+n), snr)
		}
		antenna.Hear(rocCenter, rocRate.Duration(int64(n*samples.Len())), samples)
		for i, detector := range detectors {
			r := detector.Peek(samples)[0]
			busy[i].count(r.State == mac.Busy)
			thresholds[i] += (r.Threshold - floor).Ratio() / float64(trials)
		}
	}
	return busy, thresholds
}
