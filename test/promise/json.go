package promise

import (
	"cmp"
	"encoding"
	"reflect"
	"strings"
)

// Fields lists the path and kind of each JSON field that a T can have, such as
// "sim .channels[].busy number".
func Fields[T any](output string) []string { return fields(output+" ", reflect.TypeFor[T]()) }

func fields(path string, t reflect.Type) []string {
	if t.Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
		return []string{path + " string"}
	}
	switch t.Kind() {
	case reflect.Pointer:
		return fields(path, t.Elem())
	case reflect.Slice, reflect.Array:
		return fields(path+"[]", t.Elem())
	case reflect.Map:
		return fields(path+".*", t.Elem())
	case reflect.String, reflect.Bool:
		return []string{path + " " + t.Kind().String()}
	case reflect.Struct:
		return structFields(path, t)
	}
	return []string{path + " number"}
}

func structFields(path string, t reflect.Type) (all []string) {
	for field := range t.Fields() {
		switch name, _, _ := strings.Cut(field.Tag.Get("json"), ","); {
		case name == "" && field.Anonymous:
			all = append(all, fields(path, field.Type)...)
		case name != "-" && field.IsExported():
			all = append(all, fields(path+"."+cmp.Or(name, field.Name), field.Type)...)
		}
	}
	return all
}
