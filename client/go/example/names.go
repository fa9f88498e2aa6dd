// Copy this file. It gives each user name one spelling, and says what is wrong with a name.

package main

import (
	"net/http"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

var (
	// Emoji and some scripts need the two joiners, and some flags need the tags.
	neededFormatting = regexp.MustCompile(`[\x{200C}\x{200D}\x{E0020}-\x{E007F}]`)
	// Controls, invisible formatting and line breaks. encoding/json turns broken text into U+FFFD.
	notInNames = regexp.MustCompile(`[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\x{FFFD}]`)
)

// typedName is empty if the request names nobody.
func (in *request) typedName() string {
	if in.User == nil {
		return ""
	}
	return norm.NFC.String(strings.TrimSpace(*in.User))
}

func (in *request) name() (string, error) {
	name := in.typedName()
	visible := neededFormatting.ReplaceAllString(name, "")
	switch {
	case utf8.RuneCountInString(name) > 64:
		return "", refusal{http.StatusBadRequest, "NAME_TOO_LONG"}
	case strings.TrimSpace(visible) == "":
		return "", refusal{http.StatusBadRequest, "NAME_EMPTY"}
	case notInNames.MatchString(visible):
		return "", refusal{http.StatusBadRequest, "NAME_INVALID"}
	}
	return name, nil
}
