package config

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// place is where a value was written: a line of a file, or a --set flag.
type place struct {
	source string
	line   int
}

func (p place) String() string {
	if p.line == 0 {
		return p.source
	}
	return p.source + ":" + strconv.Itoa(p.line)
}

// value is a scalar, a list or a table. Scalars stay text, so that 915e6, "915e6" and the value of
// a --set flag all go through one parser.
type value struct {
	at     place
	text   string
	quoted bool
	isList bool
	items  []*value
	table  *table
}

// String gives v much as it was written.
func (v *value) String() string {
	switch {
	case v.table != nil:
		return "{...}"
	case v.isList:
		var items []string
		for _, item := range v.items[:min(len(v.items), longestQuote)] {
			items = append(items, item.String())
		}
		return "[" + shorten(strings.Join(items, ", ")) + "]"
	case v.quoted:
		return strconv.Quote(shorten(v.text))
	}
	return shorten(v.text)
}

const longestQuote = 80

// shorten makes a user's text fit for one line of a message.
func shorten(s string) string {
	var short []rune
	for _, r := range s {
		if len(short) == longestQuote {
			return string(short) + "..."
		}
		if unicode.IsControl(r) {
			r = ' '
		}
		short = append(short, r)
	}
	return string(short)
}

// clone gives a table its own keys, so that one channel's can change without another's.
func (v *value) clone() *value {
	twin := *v
	if t := v.table; t != nil {
		twin.table = &table{doc: t.doc, at: t.at, keys: slices.Clone(t.keys), values: maps.Clone(t.values)}
	}
	return &twin
}

// table is a TOML table that remembers which keys were asked for.
type table struct {
	doc    *document
	at     place
	name   string // the dotted path, known once the table is opened
	keys   []string
	values map[string]*value
	asked  []string
}

func (t *table) has(key string) bool { return t.values[key] != nil }

// overridden reports whether the key was given by --set.
func (t *table) overridden(key string) bool { return t.has(key) && t.values[key].at.line == 0 }

func (t *table) put(key string, v *value) {
	if !t.has(key) {
		t.keys = append(t.keys, key)
	}
	t.values[key] = v
}

func (t *table) remove(key string) {
	t.keys = slices.DeleteFunc(t.keys, func(k string) bool { return k == key })
	delete(t.values, key)
}

// enter returns the table under key, or the last in a list of them. It makes one if there is none.
func (t *table) enter(key string, at place) *table {
	v := t.values[key]
	if v != nil && len(v.items) > 0 {
		v = v.items[len(v.items)-1]
	}
	if v == nil || v.table == nil {
		v = &value{at: at, table: t.doc.newTable(at)}
		t.put(key, v)
	}
	return v.table
}

// ask declares that the key is valid here, and returns its value or nil.
func (t *table) ask(key string) *value {
	if !slices.Contains(t.asked, key) {
		t.asked = append(t.asked, key)
	}
	return t.values[key]
}

// section opens the table under key. One that is absent is empty, so its keys take their defaults.
func (t *table) section(key string) *table {
	inner := t.doc.newTable(t.at)
	switch v := t.ask(key); {
	case v != nil && v.table != nil:
		inner = v.table
	case v != nil && t.name == "":
		t.fail(key, "must be one section, headed [%s]", key)
	case v != nil:
		t.fail(key, "must be a table, as in %s = { key = value }", key)
	}
	return inner.open(t.path(key))
}

// open names the table, and has the keys that nobody asks for reported in the end.
func (t *table) open(name string) *table {
	t.name = name
	t.doc.opened = append(t.doc.opened, t)
	return t
}

func (t *table) path(key string) string {
	if t.name == "" {
		return key
	}
	return t.name + "." + key
}

// describe gives the place, path and value of a key, with which every message starts.
func (t *table) describe(key string) string {
	v := t.values[key]
	if v == nil {
		return fmt.Sprintf("%v: %s", t.at, t.path(key))
	}
	if v.table != nil || len(v.items) > 0 && v.items[0].table != nil {
		return fmt.Sprintf("%v: %s", v.at, shorten(t.path(key)))
	}
	return fmt.Sprintf("%v: %s = %v", v.at, shorten(t.path(key)), v)
}

// describePath is describe for a dotted path below t.
func (t *table) describePath(path string) string {
	key, rest, _ := strings.Cut(path, ".")
	v := t.values[key]
	if v != nil && v.isList {
		index, after, _ := strings.Cut(rest, ".")
		if i, err := strconv.Atoi(index); err == nil && i >= 0 && i < len(v.items) {
			v, rest = v.items[i], after
		}
	}
	if v != nil && v.table != nil && rest != "" {
		return v.table.describePath(rest)
	}
	return t.describe(path)
}

// fail records what is wrong with a key. Reading goes on, so that one run shows every fault.
func (t *table) fail(key, format string, args ...any) {
	t.doc.faults = append(t.doc.faults, fault{t.describe(key), fmt.Sprintf(format, args...)})
}

// conflict is fail for a fault that involves other keys. It keeps quiet once a key has failed,
// since that key's default would be blamed in its place.
func (t *table) conflict(key, format string, args ...any) {
	if len(t.doc.faults) == 0 {
		t.fail(key, format, args...)
	}
}

// require records a fault if the key is missing.
func (t *table) require(key, example string) {
	if !t.has(key) {
		t.fail(key, "missing: add it, as in %s = %s", key, example)
	}
}

// forbid records a fault if any of the keys is present.
func (t *table) forbid(why string, keys ...string) {
	for _, key := range keys {
		if t.has(key) {
			t.ask(key)
			t.fail(key, "%s", why)
		}
	}
}
