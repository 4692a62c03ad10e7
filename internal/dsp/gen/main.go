// Command gen writes the amd64 kernels of package dsp. Run it with go generate in that package.
package main

import (
	. "github.com/mmcloughlin/avo/build"
)

func main() {
	ConstraintExpr("!purego")
	for _, v := range []vectors{xmm, ymm, zmm} {
		for _, f := range formats {
			v.firstPass(f)
		}
		v.laterPasses()
	}
	for _, v := range []vectors{ymm, zmm} {
		v.noise()
		v.rotate(false)
		v.rotate(true)
		v.polyphase()
	}
	for _, f := range formats {
		countClipped(f)
		if f != cf32 {
			decode(f)
			encode(f)
		}
	}
	Generate()
}
