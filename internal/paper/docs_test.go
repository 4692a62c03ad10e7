package paper

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTableOfThePaperNamesRealCodeAndTests(t *testing.T) {
	repository := os.DirFS("../..")
	var tests strings.Builder
	err := fs.WalkDir(repository, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(repository, path)
		tests.Write(source)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	page, err := fs.ReadFile(repository, "docs/paper.md")
	if err != nil {
		t.Fatal(err)
	}
	names := regexp.MustCompile("`(Test\\w+|\\w+/[\\w/.]+)`").FindAllStringSubmatch(string(page), -1)
	if len(names) == 0 {
		t.Fatal("the page names nothing")
	}
	for _, match := range names {
		name := match[1]
		if _, err := fs.Stat(repository, name); err != nil && !strings.Contains(tests.String(), "func "+name+"(") {
			t.Errorf("docs/paper.md names %s, which does not exist", name)
		}
	}
}
