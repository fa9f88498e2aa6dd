// Copy this file. It reads the settings that say where the site is.

package main

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

type origins struct {
	own    []string
	top    []string // The pages that may show this site in a frame.
	rpID   string   // A passkey is made for one RP ID, and stops working if the RP ID changes.
	secure bool
}

var originPattern = regexp.MustCompile(`^https?://[a-z0-9._-]+(:[1-9][0-9]{0,4})?/?$`)

// readOrigins takes origin and topOrigins as lists, with commas between their origins.
func readOrigins(origin, rpID, topOrigins string) (o origins, err error) {
	if o.own, err = cleanList("ORIGIN", origin); err != nil {
		return o, err
	}
	o.secure = isHTTPS(o.own[0])
	o.rpID = cmp.Or(strings.ToLower(strings.TrimSpace(rpID)), host(o.own[0]))
	for _, each := range o.own {
		if isHTTPS(each) != o.secure {
			return o, fmt.Errorf("ORIGIN must be all https or all http. It is: %s", origin)
		}
		if !strings.HasSuffix("."+host(each), "."+o.rpID) {
			return o, fmt.Errorf("RP_ID must be a domain that every ORIGIN is in, like example.com. It is: %s", o.rpID)
		}
	}
	if strings.TrimSpace(topOrigins) != "" {
		o.top, err = cleanList("TOP_ORIGINS", topOrigins)
	}
	return o, err
}

// cleanList spells each origin as browsers do, because the checks compare it letter for letter.
func cleanList(setting, text string) (list []string, err error) {
	for each := range strings.SplitSeq(strings.ToLower(text), ",") {
		origin := strings.TrimSpace(each)
		if !originPattern.MatchString(origin) {
			return nil, fmt.Errorf("%s must be like https://example.com or http://localhost:8080, in ASCII, "+
				"with no quotes and no path. Put commas between several. It is: %s", setting, text)
		}
		defaultPort := ":80"
		if isHTTPS(origin) {
			defaultPort = ":443"
		}
		list = append(list, strings.TrimSuffix(strings.TrimSuffix(origin, "/"), defaultPort))
	}
	return list, nil
}

func (o origins) framePolicy() string {
	return "frame-ancestors " + cmp.Or(strings.Join(o.top, " "), "'none'")
}

func isHTTPS(origin string) bool { return strings.HasPrefix(origin, "https:") }

func host(origin string) string { return strings.TrimPrefix(strings.Split(origin, ":")[1], "//") }
