package units

import (
	"math"
	"strconv"
	"strings"
)

// Size is a number of bytes.
type Size int64

// Binary multiples of a byte.
const (
	KiB Size = 1 << (10 * (iota + 1))
	MiB
	GiB
	TiB
)

// String gives s exactly, in the largest binary unit that divides it: "64MiB".
func (s Size) String() string {
	units := []string{"B", "KiB", "MiB", "GiB", "TiB"}
	for len(units) > 1 && s != 0 && s%KiB == 0 {
		s, units = s/KiB, units[1:]
	}
	return strconv.FormatInt(int64(s), 10) + units[0]
}

var sizePrefixes = map[string]Size{
	"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": KiB, "mi": MiB, "gi": GiB, "ti": TiB,
}

// ParseSize reads a size, as "1500", "64 KiB" or "1GB". A kB is 1000 bytes and a KiB is 1024.
func ParseSize(s string) (Size, error) {
	q, rest, ok := cutQuantity(fold(s))
	unit, known := sizePrefixes[strings.TrimSuffix(strings.TrimSuffix(q.unit, "ytes"), "b")]
	bytes := math.Round(q.times10(0) * float64(unit))
	if !ok || !known || rest != "" || bytes < 0 || bytes > 1<<62 {
		return 0, refuse(s, `a size, such as "64KiB" or "1GB"`)
	}
	return Size(bytes), nil
}
