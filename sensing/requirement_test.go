package sensing_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
	"github.com/cogmac/cogmac/test/property"
)

func need(falseAlarm, missed float64, snr radio.DB) sensing.Requirement {
	return sensing.Requirement{FalseAlarm: falseAlarm, MissedDetection: missed, SNR: snr}
}

// The answers come from an independent model of the paper's equation.
func TestSampleCountKnownAnswers(t *testing.T) {
	for r, want := range map[sensing.Requirement]float64{
		need(0.1, 0.1, -10):    1442.30,
		need(0.01, 0.01, -10):  4752.61,
		need(0.01, 0.01, -15):  44653.77,
		need(0.001, 0.001, -5): 990.82,
	} {
		if got := sensing.SampleCount(r); math.Abs(got-want) > 0.01 {
			t.Errorf("%+v: got %.2f samples, want %.2f", r, got, want)
		}
	}
}

func TestSampleCountAlwaysMeetsBothRates(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		errorRate := rapid.Map(rapid.Float64Range(-6, -0.5), func(x float64) float64 { return math.Pow(10, x) })
		r := need(errorRate.Draw(t, "p_fa"), errorRate.Draw(t, "p_md"), radio.DB(rapid.Float64Range(-10, 40).Draw(t, "snr")))
		n := sensing.SampleCount(r)
		noise := distuv.Gamma{Alpha: n, Beta: n}
		if missed := noise.CDF(noise.Quantile(1-r.FalseAlarm) / (1 + r.SNR.Ratio())); !(missed <= r.MissedDetection*1.001) {
			t.Fatalf("%.1f samples miss with probability %v", n, missed)
		}
	})
}

func TestTimeCountsSamplesInsideTheChannel(t *testing.T) {
	samples := sensing.Time(usual, channelWidth).Seconds() * float64(channelWidth)
	if ratio := samples / sensing.SampleCount(usual); ratio < 1.4 || ratio > 1.5 {
		t.Errorf("T_s holds %.2f times the paper's samples, want 1.4 to 1.5", ratio)
	}
}

func TestInvalidRequirements(t *testing.T) {
	for r, want := range map[sensing.Requirement]string{
		need(0, 0.01, -5):                       "P_FA",
		need(0.6, 0.01, -5):                     "P_FA",
		need(0.01, -1, -5):                      "P_MD",
		need(0.01, math.Inf(1), -5):             "P_MD",
		need(0.01, 0.01, -31):                   "SNR",
		need(0.01, 0.01, radio.DB(math.Inf(1))): "SNR",
	} {
		if err := r.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want an error that names %s", r, err, want)
		}
		if n, d := sensing.SampleCount(r), sensing.Time(r, channelWidth); !math.IsNaN(n) || d != 0 {
			t.Errorf("%+v: got %v samples in %v, want NaN and 0", r, n, d)
		}
	}
}
