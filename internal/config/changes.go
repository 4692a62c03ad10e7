package config

import (
	"maps"
	"slices"
	"strconv"
)

// ChangedKeys returns, in order, the dotted keys that are written differently in another file, or
// in only one of the two.
func (c *Common) ChangedKeys(other *Common) []string {
	before, after := map[string]string{}, map[string]string{}
	c.root.flatten("", before)
	other.root.flatten("", after)
	changed := maps.Clone(before)
	maps.Copy(changed, after)
	maps.DeleteFunc(changed, func(key, _ string) bool { return before[key] == after[key] })
	return slices.Sorted(maps.Keys(changed))
}

// flatten stores the text of each value below t under its dotted key.
func (t *table) flatten(prefix string, texts map[string]string) {
	for key, v := range t.values {
		v.flatten(prefix+key, texts)
	}
}

func (v *value) flatten(key string, texts map[string]string) {
	switch {
	case v.table != nil:
		v.table.flatten(key+".", texts)
	case v.isList:
		for i, item := range v.items {
			item.flatten(key+"."+strconv.Itoa(i), texts)
		}
	default:
		texts[key] = v.text
	}
}
