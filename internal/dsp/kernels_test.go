package dsp_test

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// The generator may pick registers that only AVX-512 has, and no test run on a processor with
// AVX-512 would notice.
func TestAVX2KernelsNeedNoAVX512(t *testing.T) {
	assembly, err := os.ReadFile("kernels_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	avx512 := regexp.MustCompile(`AVX512|\b(Z\d+|[XY](1[6-9]|[23]\d))\b`)
	for _, kernel := range strings.Split(string(assembly), "\n// func ")[1:] {
		name, body, _ := strings.Cut(kernel, "(")
		if found := avx512.FindString(body); (found != "") != strings.HasSuffix(name, "x16") {
			t.Errorf("%s: use of AVX-512 is %q", name, found)
		}
	}
}
