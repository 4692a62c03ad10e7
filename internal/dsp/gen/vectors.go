package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// vectors is a register width in float32 lanes. The two narrow ones may use AVX2 and FMA alone.
type vectors int

const (
	xmm vectors = 4
	ymm vectors = 8
	zmm vectors = 16
)

func (v vectors) lanes() int { return int(v) }
func (v vectors) bytes() int { return 4 * int(v) }

func (v vectors) register() VecVirtual {
	switch v {
	case xmm:
		return XMM()
	case ymm:
		return YMM()
	}
	return ZMM()
}

// function starts a kernel, whose name ends in its number of lanes.
func (v vectors) function(name, signature, doc string) {
	function(fmt.Sprintf("%sx%d", name, v), signature, doc)
}

func function(name, signature, doc string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
	Doc(name + " " + doc)
}

func finish() {
	VZEROUPPER()
	RET()
}

func argument(name string) Register { return Load(Param(name), GP64()) }

// address returns where an argument lies, so that it can be broadcast.
func address(name string) Mem {
	b, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

func at(base Register) Mem { return Mem{Base: base} }

// apply emits an instruction that writes a fresh register. Operands are in Go's order, which is the
// reverse of Intel's: apply(VSUBPS, b, a) is a-b.
func (v vectors) apply(instruction func(...Op), operands ...Op) VecVirtual {
	out := v.register()
	instruction(append(operands, out)...)
	return out
}

// load reads memory, or copies a register.
func (v vectors) load(from Op) VecVirtual { return v.apply(VMOVUPS, from) }

func (v vectors) zero() VecVirtual {
	out := v.register()
	VXORPS(out, out, out)
	return out
}

var tables = map[string]Mem{}

// table returns read-only data, stored once however often it is asked for.
func table(words ...uint32) Mem {
	key := fmt.Sprint(words)
	if _, ok := tables[key]; !ok {
		tables[key] = GLOBL(fmt.Sprintf("table%d", len(tables)), RODATA|NOPTR)
		for i, w := range words {
			DATA(4*i, U32(w))
		}
	}
	return tables[key]
}

// each returns a register whose lane i holds word(i).
func (v vectors) each(word func(i uint32) uint32) VecVirtual {
	words := make([]uint32, v)
	for i := range words {
		words[i] = word(uint32(i))
	}
	return v.load(table(words...))
}

func (v vectors) word(w uint32) VecVirtual   { return v.apply(VBROADCASTSS, table(w)) }
func (v vectors) float(x float64) VecVirtual { return v.word(math.Float32bits(float32(x))) }

func (v vectors) quadword(q uint64) VecVirtual {
	return v.apply(VBROADCASTSD, table(uint32(q), uint32(q>>32)))
}

// storeQuad stores lanes 4i to 4i+3, which takes no arithmetic port.
func (v vectors) storeQuad(from VecVirtual, i int, to Mem) {
	switch {
	case i == 0:
		VMOVUPS(from.AsX(), to)
	case v == ymm:
		VEXTRACTF128(U8(i), from, to)
	default:
		VEXTRACTF32X4(U8(i), from, to)
	}
}

// repeat runs body count/step times, which must be a whole number and at least one.
func repeat(label string, count Register, step int, body func()) {
	Label(label)
	body()
	SUBQ(U32(step), count)
	JG(LabelRef(label))
}

func advance(bytes int, pointers ...Register) {
	for _, p := range pointers {
		ADDQ(U32(bytes), p)
	}
}

func copyOf(r Register) Register {
	out := GP64()
	MOVQ(r, out)
	return out
}

// format is a radio.Format.
type format struct {
	name string
	size int // bytes in a complex sample
}

var (
	cu8  = format{"CU8", 2}
	cs8  = format{"CS8", 2}
	cs16 = format{"CS16", 4}
	cf32 = format{"CF32", 8}

	formats = []format{cu8, cs8, cs16, cf32}
)
