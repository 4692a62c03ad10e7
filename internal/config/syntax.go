package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// parse turns a file's text into tables.
func (d *document) parse(text string) (*table, error) {
	var starts []int
	offset := 0
	for line := range strings.Lines(text) {
		starts = append(starts, offset)
		offset += len(line)
	}
	root, err := d.build(text, func(offset int) place {
		line, _ := slices.BinarySearch(starts, offset+1)
		return place{d.path, line}
	})
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		return nil, fmt.Errorf("%v: %s", place{d.path, line}, explainSyntax(text, line, bad))
	}
	if err != nil {
		return nil, err
	}
	root.at = place{source: d.path}
	return root, nil
}

// build walks the TOML library's syntax tree, which alone has positions, and then has the library
// judge the text. That takes time in the square of a table's keys, so the walk bounds them first.
func (d *document) build(text string, locate func(offset int) place) (*table, error) {
	b := &builder{doc: d, locate: locate}
	root := d.newTable(place{})
	current := root
	var parser unstable.Parser
	parser.Reset([]byte(text))
	for b.tooBig == nil && parser.NextExpression() {
		switch expression := parser.Expression(); expression.Kind {
		case unstable.KeyValue:
			b.assign(current, expression)
		case unstable.Table:
			parent, key, at := b.descend(root, expression)
			current = parent.enter(key, at)
		case unstable.ArrayTable:
			parent, key, at := b.descend(root, expression)
			if !parent.has(key) {
				parent.put(key, &value{at: at, isList: true})
			}
			current = d.newTable(at)
			list := parent.values[key]
			list.items = append(list.items, &value{at: at, table: current})
		}
	}
	if b.tooBig != nil {
		return nil, b.tooBig
	}
	return root, toml.Unmarshal([]byte(text), new(map[string]any))
}

type builder struct {
	doc    *document
	locate func(offset int) place
	tooBig error
}

// descend follows all but the last part of an expression's dotted key.
func (b *builder) descend(t *table, expression *unstable.Node) (parent *table, key string, at place) {
	depth := 0
	for parts := expression.Key(); b.tooBig == nil && parts.Next(); {
		key, at = string(parts.Node().Data), b.locate(int(parts.Node().Raw.Offset))
		if depth++; depth > deepestKey {
			b.tooBig = fmt.Errorf("%v: a key has more than the limit of %d dotted parts", at, deepestKey)
		} else if len(t.keys) >= maxKeys && !t.has(key) {
			b.tooBig = fmt.Errorf("%v: a table has more than the limit of %d keys", at, maxKeys)
		}
		if !parts.IsLast() {
			t = t.enter(key, at)
		}
	}
	return t, key, at
}

func (b *builder) assign(t *table, keyValue *unstable.Node) {
	parent, key, at := b.descend(t, keyValue)
	parent.put(key, b.value(keyValue.Value(), at))
}

func (b *builder) value(node *unstable.Node, at place) *value {
	v := &value{at: at, text: string(node.Data), quoted: node.Kind == unstable.String}
	switch node.Kind {
	case unstable.Integer:
		if n, err := strconv.ParseInt(v.text, 0, 64); err == nil {
			v.text = strconv.FormatInt(n, 10)
		}
	case unstable.Array:
		v.isList = true
		for items := node.Children(); items.Next(); {
			v.items = append(v.items, b.value(items.Node(), at))
		}
	case unstable.InlineTable:
		if node.Raw.Length > 0 {
			v.at = b.locate(int(node.Raw.Offset))
		}
		v.table = b.doc.newTable(v.at)
		for pairs := node.Children(); pairs.Next(); {
			b.assign(v.table, pairs.Node())
		}
	}
	return v
}

// bareValue finds a value with no quotes, and the key before it.
var bareValue = regexp.MustCompile(`([\w.-]+)\s*=\s*([^\s"'\[{#,=][^"'#}=]*?)\s*(?:#|}|,\s*[\w.-]+\s*=|$)`)

// explainSyntax quotes a line that is not TOML and, for the usual slips, gives the cure.
func explainSyntax(text string, number int, err error) string {
	lines := strings.Split(text, "\n")
	line := strings.Trim(lines[min(max(number, 1), len(lines))-1], " \t")
	code, _, _ := strings.Cut(line, "#")
	cause := strings.TrimPrefix(err.Error(), "toml: ")
	switch {
	case strings.ContainsRune(code, utf8.RuneError):
		cause = unknownEncoding
	case strings.ContainsFunc(code, isOddSpace):
		cause = "has a no-break or invisible space, as text copied from a page can: type the line again"
	case strings.HasPrefix(line, "```"):
		cause = "is Markdown, not TOML: remove the lines of backquotes"
	case strings.HasPrefix(strings.TrimSpace(text), "{"):
		cause = "is JSON, and a TOML file is needed here: `cogmac init` writes one, and `cogmac sense` reads a recording"
	case strings.ContainsAny(code, "\u201c\u201d\u2018\u2019"):
		cause = `use straight quotes ("), not curly ones`
	case strings.Contains(cause, "escape") && strings.Contains(line, `\`):
		cause = `put text with a backslash in single quotes, as in 'C:\data', or use /`
	case strings.Contains(cause, "already") && strings.HasPrefix(line, "[channel]"):
		cause = "start each channel with [[channel]], in double brackets"
	default:
		if cure := quotingCure(line); cure != "" {
			cause = cure
		}
	}
	return fmt.Sprintf("%s: %s", shorten(line), cause)
}

func isOddSpace(r rune) bool {
	return r > unicode.MaxASCII && (unicode.IsSpace(r) || unicode.Is(unicode.Cf, r))
}

// quotingCure returns the right form of the first value on the line that TOML cannot read bare.
func quotingCure(line string) string {
	for {
		m := bareValue.FindStringSubmatchIndex(line)
		if m == nil {
			return ""
		}
		key, bare := line[m[2]:m[3]], line[m[4]:m[5]]
		if toml.Unmarshal([]byte("key = "+bare), new(map[string]any)) != nil {
			if lower := strings.ToLower(bare); lower == "true" || lower == "false" {
				return fmt.Sprintf("TOML wants lower case here: %s = %s", key, lower)
			}
			return fmt.Sprintf("TOML wants quotes round anything but a plain number: %s = %q", key, shorten(bare))
		}
		line = line[m[5]:]
	}
}
