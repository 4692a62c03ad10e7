package traffic

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// family is a law scaled to a mean of 1.
type family struct {
	name                             string
	shapeMeaning                     string // empty if it has no shape
	minShape, maxShape, defaultShape float64

	survival     func(shape, x float64) float64              // P(X > x)
	excess       func(shape, x float64) float64              // E[max(0, X - x)]
	draw         func(shape float64, rng *rand.Rand) float64 // from the density f(x)
	drawByLength func(shape float64, rng *rand.Rand) float64 // from the density x f(x)
}

var families = []family{
	{
		name:         "exponential",
		survival:     func(_, x float64) float64 { return math.Exp(-x) },
		excess:       func(_, x float64) float64 { return math.Exp(-x) },
		draw:         func(_ float64, rng *rand.Rand) float64 { return rng.ExpFloat64() },
		drawByLength: func(_ float64, rng *rand.Rand) float64 { return rng.ExpFloat64() + rng.ExpFloat64() },
	},
	uniformFamily("uniform", "half the width as a share of the mean", 1),
	uniformFamily("periodic", "the jitter as a share of the mean", 0.05),
	{
		name: "lognormal", shapeMeaning: "the standard deviation of the logarithm",
		minShape: 0.01, maxShape: 3, defaultShape: 1.5,
		survival: func(s, x float64) float64 { return distuv.UnitNormal.Survival(math.Log(x)/s + s/2) },
		excess: func(s, x float64) float64 {
			z := math.Log(x) / s
			return distuv.UnitNormal.Survival(z-s/2) - x*distuv.UnitNormal.Survival(z+s/2)
		},
		draw:         func(s float64, rng *rand.Rand) float64 { return math.Exp(s * (rng.NormFloat64() - s/2)) },
		drawByLength: func(s float64, rng *rand.Rand) float64 { return math.Exp(s * (rng.NormFloat64() + s/2)) },
	},
	{
		name: "weibull", shapeMeaning: "the exponent k",
		minShape: 0.2, maxShape: 50, defaultShape: 0.5,
		survival: func(k, x float64) float64 { return math.Exp(-math.Pow(x/weibullScale(k), k)) },
		excess: func(k, x float64) float64 {
			// The power overflows far out in the tail, where nothing is left anyway.
			return mathext.GammaIncRegComp(1/k, min(math.Pow(x/weibullScale(k), k), 1e3))
		},
		draw: func(k float64, rng *rand.Rand) float64 { return weibullScale(k) * math.Pow(rng.ExpFloat64(), 1/k) },
		drawByLength: func(k float64, rng *rand.Rand) float64 {
			return weibullScale(k) * math.Pow(distuv.Gamma{Alpha: 1 + 1/k, Beta: 1, Src: rng}.Rand(), 1/k)
		},
	},
	{
		name: "pareto", shapeMeaning: "the tail index",
		minShape: 1.1, maxShape: 50, defaultShape: 2.5,
		survival: func(a, x float64) float64 { return math.Pow(min(1, paretoLeast(a)/x), a) },
		excess: func(a, x float64) float64 {
			if x < paretoLeast(a) {
				return 1 - x
			}
			return math.Pow(paretoLeast(a)/x, a-1) / a
		},
		draw:         func(a float64, rng *rand.Rand) float64 { return paretoLeast(a) * math.Exp(rng.ExpFloat64()/a) },
		drawByLength: func(a float64, rng *rand.Rand) float64 { return paretoLeast(a) * math.Exp(rng.ExpFloat64()/(a-1)) },
	},
}

func weibullScale(k float64) float64 { return 1 / math.Gamma(1+1/k) }

func paretoLeast(a float64) float64 { return (a - 1) / a }

// uniformFamily spreads lengths evenly from 1 - w to 1 + w, where w is the shape.
func uniformFamily(name, meaning string, defaultShape float64) family {
	survival := func(w, x float64) float64 {
		switch {
		case x >= 1+w:
			return 0
		case x <= 1-w:
			return 1
		default:
			return (1 + w - x) / (2 * w)
		}
	}
	return family{
		name: name, shapeMeaning: meaning, maxShape: 1, defaultShape: defaultShape,
		survival: survival,
		excess: func(w, x float64) float64 {
			if x <= 1-w {
				return 1 - x
			}
			return survival(w, x) * (1 + w - x) / 2
		},
		draw: func(w float64, rng *rand.Rand) float64 { return 1 + w*(2*rng.Float64()-1) },
		drawByLength: func(w float64, rng *rand.Rand) float64 {
			return math.Sqrt((1-w)*(1-w) + 4*w*rng.Float64())
		},
	}
}
