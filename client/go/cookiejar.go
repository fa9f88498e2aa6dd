package passkeysigner

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	maxInputBytes = 64 * 1024 // For all Cookie headers together, and for clientDataJSON.

	maxCookieBytes = 4096 // What every browser stores, attributes included (RFC 6265, 6.1).
	maxHeaderBytes = 7168 // nginx, Apache and Tomcat refuse a Cookie header over 8 KiB.
	maxJarBytes    = 4096 // Our cookies' share of the header, which leaves room for the app's.
	maxDeletions   = 16   // nginx allows 4 KiB for all the headers of a response.
	maxBrackets    = 100  // JSON parsers differ in how deep they go. Browsers need one or two.

	cookieGrace       = time.Minute                      // So that a late answer is told EXPIRED.
	maxBrowserTimeout = math.MaxInt32 * time.Millisecond // What timers in browsers can hold.

	// Next.js drops Max-Age=0 when it rewrites a response's cookies, and keeps Expires.
	expired = "Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT"
)

var (
	// A looser reader lets a subdomain imitate "__Host-": with a comma inside the value of its own
	// cookie, or with a Unicode space before the name.
	afterPrefix = regexp.MustCompile(`^([\w-]{43})=([\w.-]+|"[\w.-]+")$`)
	anyBase64   = regexp.MustCompile(`^([\w-]*|[A-Za-z\d+/]*)={0,2}$`)

	noLineBreaks = strings.NewReplacer("\r", "", "\n", "") // Android's Base64.DEFAULT writes them.
	toRawURL     = strings.NewReplacer("+", "-", "/", "_", "=", "")
)

// cookieJar holds the challenge cookies of one request. docs/integrating.md describes the format,
// and tests/vectors/cookies.json checks that all languages agree.
type cookieJar struct {
	prefix, attributes string
	header             string   // All the Cookie headers, joined.
	cookies            []cookie // The first to expire is first.
}

// cookie is what a request claims. Nothing here is true until the sidecar has verified it.
type cookie struct {
	challenge, token, userID string
	expiry                   float64
}

func readCookies(headers []string, insecure bool) (cookieJar, error) {
	size := 0
	for _, header := range headers {
		size += len(header)
	}
	if size > maxInputBytes {
		return cookieJar{}, invalid(fmt.Sprintf("the Cookie headers are over the limit of %d bytes", maxInputBytes))
	}
	jar := cookieJar{prefix: "passkey-", attributes: "Path=/; HttpOnly; SameSite=Strict"}
	if !insecure {
		jar.prefix, jar.attributes = "__Host-"+jar.prefix, jar.attributes+"; Secure"
	}
	lines := slices.DeleteFunc(slices.Clone(headers), func(line string) bool { return line == "" })
	jar.header = strings.Join(lines, "; ")
	for pair := range strings.SplitSeq(jar.header, ";") {
		rest, ours := strings.CutPrefix(strings.Trim(pair, " \t"), jar.prefix)
		if !ours {
			continue
		}
		if match := afterPrefix.FindStringSubmatch(rest); match != nil {
			if token := strings.Trim(match[2], `"`); len(token) <= maxCookieBytes {
				jar.cookies = append(jar.cookies, readCookie(match[1], token))
			}
		}
	}
	// Not every client sends its oldest cookie first.
	slices.SortStableFunc(jar.cookies, func(a, b cookie) int { return cmp.Compare(a.expiry, b.expiry) })
	return jar, nil
}

// add makes the new cookie, and deletes old cookies to make room for it.
func (j cookieJar) add(issued IssuedChallenge, now time.Time) (BegunCeremony, error) {
	// A test's clock can be years off.
	timeout := min(max(issued.ExpireTime.Sub(now), time.Millisecond), maxBrowserTimeout)
	added := cookie{challenge: issued.Challenge, token: issued.Token}
	setAdded := j.setCookie(added, fmt.Sprintf("Max-Age=%d", (timeout+cookieGrace)/time.Second))
	if len(setAdded) > maxCookieBytes {
		return BegunCeremony{}, invalid(fmt.Sprintf(
			"UserID is too long: its cookie would be over %d bytes, and a browser would drop it",
			maxCookieBytes))
	}
	return BegunCeremony{issued.ChallengeBytes, timeout, append(j.makeRoom(j.size(added)), setAdded)}, nil
}

// makeRoom deletes our oldest cookies, until the browser's next header fits both limits.
func (j cookieJar) makeRoom(needed int) (deletions []string) {
	ours := 0
	for _, old := range j.cookies {
		ours += j.size(old)
	}
	room := min(maxJarBytes-ours, maxHeaderBytes-len(j.header))
	for _, old := range j.cookies {
		if room >= needed || len(deletions) == maxDeletions {
			break
		}
		room += j.size(old)
		deletions = append(deletions, j.setCookie(cookie{challenge: old.challenge}, expired))
	}
	return deletions
}

// find finds the token of the challenge that the browser answered.
func (j cookieJar) find(clientDataJSON string) (VerifyRequest, error) {
	if len(clientDataJSON) > maxInputBytes {
		return VerifyRequest{}, invalid(fmt.Sprintf("clientDataJSON is over the limit of %d bytes", maxInputBytes))
	}
	challenge, ok := readChallenge(clientDataJSON)
	if !ok {
		return VerifyRequest{}, invalid("clientDataJSON must be the base64url of a JSON object with a challenge")
	}
	for _, c := range slices.Backward(j.cookies) {
		if c.challenge == challenge {
			return VerifyRequest{UserID: c.userID, Challenge: challenge, Token: c.token}, nil
		}
	}
	return VerifyRequest{}, &RejectedError{Reason: "NO_TOKEN", message: "NO_TOKEN: " + j.whyNoToken()}
}

func (j cookieJar) whyNoToken() string {
	switch {
	case j.header == "":
		return "the call had no Cookie header; " +
			"the browser sent no cookie, or the app did not pass the request's headers"
	case len(j.cookies) == 0:
		return "the Cookie header has no challenge cookie; " +
			"the cookie expired or was not stored, or a proxy changed it"
	default:
		return "the Cookie header has only the cookies of other challenges; " +
			"another browser began this ceremony, or its cookie expired or was deleted to make room"
	}
}

func (j cookieJar) setCookie(c cookie, life string) string {
	return fmt.Sprintf("%s%s=%s; %s; %s", j.prefix, c.challenge, c.token, life, j.attributes)
}

func (j cookieJar) size(c cookie) int {
	return len(j.prefix + c.challenge + "=" + c.token + "; ")
}

// readCookie gives defaults to a token that cannot be read. The sidecar then rejects the token.
func readCookie(challenge, token string) cookie {
	encoded, _, _ := strings.Cut(token, ".")
	payload := parseObject(decode(encoded))
	userID, _ := member[string](payload, "u")
	if len(userID) > maxUserIDBytes {
		userID = ""
	}
	expiry, _ := member[float64](payload, "e")
	return cookie{challenge, token, userID, expiry}
}

func readChallenge(clientDataJSON string) (challenge string, ok bool) {
	data := decode(clientDataJSON)
	if bytes.Count(data, []byte("{"))+bytes.Count(data, []byte("[")) > maxBrackets {
		return "", false
	}
	challenge, ok = member[string](parseObject(data), "challenge")
	return strings.TrimRight(challenge, "="), ok
}

// decode returns nil if the text is neither base64url nor standard base64.
func decode(text string) []byte {
	text = noLineBreaks.Replace(text)
	data, err := base64.RawURLEncoding.DecodeString(toRawURL.Replace(text))
	if err != nil || !anyBase64.MatchString(text) {
		return nil
	}
	return data
}

// parseObject returns nil if the data is not a JSON object in UTF-8. It fills a map, because a
// struct would match names in any case.
func parseObject(data []byte) (object map[string]json.RawMessage) {
	if !utf8.Valid(data) || json.Unmarshal(data, &object) != nil {
		return nil
	}
	return object
}

func member[T any](object map[string]json.RawMessage, name string) (value T, ok bool) {
	var found *T // Stays nil for null.
	if json.Unmarshal(object[name], &found) != nil || found == nil {
		return value, false
	}
	return *found, true
}
