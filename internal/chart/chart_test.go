package chart

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func saved(t *testing.T, c Chart, name string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := c.Save(path); err != nil {
		t.Fatal(err)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestLabelsStayText(t *testing.T) {
	const label = `<script>"a" & b, c</script>`
	c := Chart{Lines: []Line{{Label: label, X: []float64{1, 2}, Y: []float64{0.5, 0.25}}}}
	var svg struct {
		Text []string `xml:"g>text"`
	}
	if err := xml.Unmarshal([]byte(saved(t, c, "a.svg")), &svg); err != nil || !slices.Contains(svg.Text, label) {
		t.Errorf("the SVG has the texts %q, %v", svg.Text, err)
	}
	if got, want := saved(t, c, "a.csv"), `"<script>""a"" & b, c</script>",2,0.25`; !strings.Contains(got, want) {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEveryFormatTakesALonePointOrNone(t *testing.T) {
	for name, signature := range map[string]string{"a.svg": "<?xml", "a.PNG": "\x89PNG", "a.pdf": "%PDF", "a.csv": "series,x,y"} {
		for _, line := range []Line{{Label: "none"}, {Label: "one", X: []float64{3}, Y: []float64{0}}} {
			if got := saved(t, Chart{Lines: []Line{line}}, name); !strings.HasPrefix(got, signature) {
				t.Errorf("%s of %s begins %.10q", name, line.Label, got)
			}
		}
	}
}
