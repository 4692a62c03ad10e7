package paper

import "fmt"

// The paper's slotted claims are in words, so these are our readings of them, as shares.
const (
	veryClose = 0.98 // also "converges to"
	slight    = 0.05 // a gain that is "not significant"
)

func (s slottedResults) claims() []Claim {
	end := func(name string) float64 { return s.at(name, shortBlock) }
	return []Claim{
		reaches("Fig. 3", "L = N comes very close to the bound", end(fullInformed), s.bound()),
		{
			Source: "Fig. 3", Paper: "L = N gains only slightly on L = 1",
			Ours:  ratio(end(fullInformed), end(whittleInformed)),
			Holds: end(fullInformed) > end(whittleInformed) && end(fullInformed) < (1+slight)*end(whittleInformed),
		},
		beats("Sec. 3.2", "Whittle's index beats the greedy policy", end(whittleInformed), end(greedyInformed)),
		beats("Fig. 3", "The policies beat the best fixed channel",
			min(end(fullInformed), end(whittleInformed), end(greedyInformed)), end(fixedInformed)),
		reaches("Fig. 4", "Blind L = N converges in 100 to 1,000 slots",
			s.between(fullCounting, 100, 1000), s.between(fullInformed, 100, 1000)),
		reaches("Fig. 5", "Told that p01 = p11, it converges to the genie", end(iidKnown), end(iidGenie)),
		reaches("Fig. 5", "Not told, it converges too", end(iidCounting), end(iidGenie)),
		beats("Fig. 5", "Told, it learns faster (100 slots)", s.at(iidKnown, 100), s.at(iidCounting, 100)),
		beats("Fig. 6", "LP 20 beats LP 200 on a short block (1,000)", s.at(whittleShortLP, 1000), s.at(whittleLongLP, 1000)),
		beats("Fig. 6", "LP 200 beats LP 20 on a long block (100,000)", s.at(whittleLongLP, longBlock), s.at(whittleShortLP, longBlock)),
		s.converges("Sec. 6", "Blind L = 1 converges to informed: LP 20", whittleShortLP),
		s.converges("Sec. 6", "Blind L = 1 converges to informed: LP 200", whittleLongLP),
		s.converges("Sec. 6", "Blind L = 1 converges to informed: posterior", whittlePosterior),
	}
}

// converges compares a learner with informed Whittle once its learning is long over.
func (s slottedResults) converges(source, paper, name string) Claim {
	return reaches(source, paper, s.between(name, shortBlock, longBlock), s.between(whittleInformed, shortBlock, longBlock))
}

func reaches(source, paper string, ours, goal float64) Claim {
	return Claim{Source: source, Paper: paper, Ours: ratio(ours, goal), Holds: ours >= veryClose*goal}
}

func beats(source, paper string, winner, loser float64) Claim {
	return Claim{Source: source, Paper: paper, Ours: ratio(winner, loser), Holds: winner > loser}
}

func ratio(a, b float64) string { return fmt.Sprintf("%.3f is %.1f%% of %.3f", a, 100*a/b, b) }
