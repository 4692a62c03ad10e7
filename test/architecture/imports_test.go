// Package architecture_test holds the source to the rules of docs/architecture.md.
package architecture_test

import (
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/cogmac/cogmac/"

// layers lists every package, lowest first. A package may import only from its own layer and those
// before it. A name also stands for the packages below it that are not listed.
var layers = [][]string{
	{"radio", "mac", "internal/badinput", "internal/freename", "internal/version"},
	{"internal/dsp", "internal/units", "internal/textfile", "internal/trace", "internal/sigmf", "internal/chart", "internal/progress",
		"internal/lumps", "internal/rtl", "internal/vendorlib"},
	{"radio/hackrf", "radio/rtlsdr", "radio/rtltcp", "radio/iqfile", "sensing", "internal/phy"},
	{"internal/config", "internal/macconfig", "internal/link", "internal/port", "internal/pcap", "internal/budget"},
	{"internal/node"},
	// A node sits below the simulator, so it cannot see the ground truth.
	{"hwsim", "internal/world", "internal/testbed", "internal/airnet", "internal/unslottedsim"},
	{"internal/device", "internal/noderadio", "internal/report", "internal/store", "internal/record", "internal/waterfall", "internal/web",
		"internal/experiment"},
	{"internal/daemon", "internal/demo", "internal/check", "internal/sense", "internal/calibrate", "internal/doctor", "internal/primary",
		"internal/paper", "internal/starter"},
	{"cmd", "examples", "test", "deploy"},
}

// layerOf returns -1 for a package that is in no layer.
func layerOf(name string) int {
	for ; name != "."; name = path.Dir(name) {
		if at := slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, name) }); at >= 0 {
			return at
		}
	}
	return -1
}

// sources parses the Go files of the product, for every platform, by path from the module's root.
func sources(t *testing.T, tests bool) map[string]*ast.File {
	t.Helper()
	root, files := os.DirFS("../.."), map[string]*ast.File{}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == "node_modules" {
			return fs.SkipDir
		}
		if err != nil || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") != tests {
			return err
		}
		text, err := fs.ReadFile(root, name)
		if err == nil {
			files[name], err = parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments)
		}
		return err
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("found %d files: %v", len(files), err)
	}
	return files
}

func importsOf(file *ast.File) []string {
	var names []string
	for _, spec := range file.Imports {
		name, _ := strconv.Unquote(spec.Path.Value)
		names = append(names, name)
	}
	return names
}

func TestImportsRunOneWay(t *testing.T) {
	for name, file := range sources(t, false) {
		own := layerOf(path.Dir(name))
		if own < 0 {
			t.Errorf("%s is in no layer", name)
			continue
		}
		for _, imported := range importsOf(file) {
			if inside, ok := strings.CutPrefix(imported, module); ok && layerOf(inside) > own {
				t.Errorf("%s imports %s, which is above it", name, inside)
			}
		}
	}
}

func TestProtocolsHaveNoIOClockGoroutineOrSamples(t *testing.T) {
	forbidden := []string{"os", "io", "net", "log", "log/slog", "context", "syscall", module + "radio"}
	for name, file := range sources(t, false) {
		if !strings.HasPrefix(name, "mac/") {
			continue
		}
		for _, imported := range importsOf(file) {
			if slices.Contains(forbidden, imported) {
				t.Errorf("%s imports %s", name, imported)
			}
		}
		ast.Inspect(file, func(n ast.Node) bool {
			if _, ok := n.(*ast.GoStmt); ok {
				t.Errorf("%s starts a goroutine", name)
			}
			return true
		})
	}
}

func TestWhatDecidesNeverReadsTheWallClock(t *testing.T) {
	deciders := []string{"mac", "mac/slotted", "mac/unslotted", "sensing", "internal/link", "internal/phy", "internal/budget", "internal/node"}
	clockReaders := []string{"Now", "Since", "Until", "Sleep", "After", "AfterFunc", "Tick", "NewTicker", "NewTimer"}
	for name, file := range sources(t, false) {
		if !slices.Contains(deciders, path.Dir(name)) {
			continue
		}
		ast.Inspect(file, func(n ast.Node) bool {
			if call, ok := n.(*ast.SelectorExpr); ok && slices.Contains(clockReaders, call.Sel.Name) {
				if from, ok := call.X.(*ast.Ident); ok && from.Name == "time" {
					t.Errorf("%s calls time.%s", name, call.Sel.Name)
				}
			}
			return true
		})
	}
}

func TestPublicPackagesHaveACommentAndAnExample(t *testing.T) {
	documented, shown := map[string]bool{}, map[string]bool{}
	for name, file := range sources(t, false) {
		if top, _, _ := strings.Cut(name, "/"); slices.Contains([]string{"radio", "sensing", "mac", "hwsim"}, top) {
			documented[path.Dir(name)] = documented[path.Dir(name)] || file.Doc != nil
		}
	}
	for name, file := range sources(t, true) {
		// An example with no output to check is compiled and never run.
		if slices.ContainsFunc(doc.Examples(file), func(e *doc.Example) bool { return e.Output != "" }) {
			shown[path.Dir(name)] = true
		}
	}
	for dir, ok := range documented {
		if !ok || !shown[dir] {
			t.Errorf("%s: has a comment: %v; has an example with an Output: %v", dir, ok, shown[dir])
		}
	}
}
