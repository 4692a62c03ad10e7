// Command gen writes the modem's vector kernels. Run it with go generate in the package above.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// unit is one size of vector.
type unit struct {
	name     string
	bytes    int
	register func() reg.VecVirtual
}

var (
	avx2   = unit{"AVX2", 32, YMM}
	avx512 = unit{"AVX512", 64, ZMM}
)

func main() {
	ConstraintExpr("!purego")
	for _, u := range []unit{avx2, avx512} {
		u.decimate()
		u.filterTwice()
	}
	trellis()
	Generate()
}

func base(name string) reg.Register   { return Load(Param(name).Base(), GP64()) }
func length(name string) reg.Register { return Load(Param(name).Len(), GP64()) }

func (u unit) at(pointer reg.Register, vector int) Mem {
	return Mem{Base: pointer, Disp: vector * u.bytes}
}
