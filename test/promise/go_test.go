package promise_test

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/test/promise"
)

const module = "github.com/cogmac/cogmac/"

// publicPackages loads the public packages from what the compiler exported of them.
func publicPackages(t *testing.T) (packages []*types.Package) {
	list := exec.CommandContext(t.Context(), "go", "list", "-export", "-f", "{{.ImportPath}}\t{{.Export}}\t{{.Dir}}",
		module+"radio/...", module+"sensing/...", module+"mac/...", module+"hwsim/...")
	list.Stderr = t.Output()
	listed, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(listed)) {
		cells := strings.Split(strings.TrimSpace(line), "\t")
		// Go reuses a test's result until something that the test itself read has changed.
		if _, err := os.ReadDir(cells[2]); err != nil {
			t.Fatal(err)
		}
		open := func(string) (io.ReadCloser, error) { return os.Open(cells[1]) }
		p, err := importer.ForCompiler(token.NewFileSet(), "gc", open).Import(cells[0])
		if err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	return packages
}

// spell writes a type with no parameter names, which a caller cannot depend on.
func spell(t types.Type) string {
	if f, ok := t.(*types.Signature); ok {
		t = types.NewSignatureType(nil, nil, nil, unnamed(f.Params()), unnamed(f.Results()), f.Variadic())
	}
	return types.TypeString(t, func(p *types.Package) string { return strings.TrimPrefix(p.Path(), module) })
}

func unnamed(tuple *types.Tuple) *types.Tuple {
	var list []*types.Var
	for v := range tuple.Variables() {
		list = append(list, types.NewParam(token.NoPos, nil, "", v.Type()))
	}
	return types.NewTuple(list...)
}

// describeType gives an interface one line, since a new method breaks those who implement it.
func describeType(name string, t types.Type) (lines []string) {
	switch underlying := t.Underlying().(type) {
	case *types.Interface:
		var methods []string
		for m := range underlying.Methods() {
			methods = append(methods, m.Name()+strings.TrimPrefix(spell(m.Type()), "func"))
		}
		return []string{fmt.Sprintf("%s interface{%s}", name, strings.Join(methods, "; "))}
	case *types.Struct:
		lines = append(lines, name+" struct")
		for field := range underlying.Fields() {
			if field.Exported() {
				lines = append(lines, fmt.Sprintf("%s.%s field %s", name, field.Name(), spell(field.Type())))
			}
		}
	default:
		lines = append(lines, name+" "+spell(underlying))
	}
	for m := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if method := m.Obj(); method.Exported() {
			kind := "method"
			if types.NewMethodSet(t).Lookup(nil, method.Name()) == nil {
				kind = "pointer method"
			}
			lines = append(lines, fmt.Sprintf("%s.%s %s %s", name, method.Name(), kind, spell(method.Type())))
		}
	}
	return lines
}

func TestTheGoAPIIsAsPromised(t *testing.T) {
	var lines []string
	for _, p := range publicPackages(t) {
		for _, id := range p.Scope().Names() {
			object, name := p.Scope().Lookup(id), strings.TrimPrefix(p.Path(), module)+"."+id
			if !object.Exported() {
				continue
			}
			switch object.(type) {
			case *types.TypeName:
				lines = append(lines, describeType(name, object.Type())...)
			case *types.Const:
				lines = append(lines, name+" const "+spell(object.Type()))
			case *types.Var:
				lines = append(lines, name+" var "+spell(object.Type()))
			default:
				lines = append(lines, name+" "+spell(object.Type()))
			}
		}
	}
	for _, line := range lines {
		if strings.Contains(line, "internal/") {
			t.Errorf("%s: users cannot name an internal type", line)
		}
	}
	promise.Check(t, "go.txt", lines)
}
