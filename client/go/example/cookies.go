package main

import (
	"net/http"
	"slices"
	"strings"
	"time"
)

const (
	tokenCookie   = "passkey-token-"
	sessionCookie = "passkey-session"
	maxTokens     = 8
)

// cookies are those of one request. A token travels in one, so only the browser that began can finish.
type cookies struct {
	w     http.ResponseWriter
	r     *http.Request
	https bool
}

// keepToken sets one cookie for each challenge, so that two tabs both work.
func (c cookies) keepToken(challenge, handle, token string, timeout time.Duration) {
	held := slices.DeleteFunc(c.r.Cookies(), func(cookie *http.Cookie) bool {
		return !strings.HasPrefix(cookie.Name, c.prefix()+tokenCookie)
	})
	for _, old := range held[:max(0, len(held)+1-maxTokens)] { // Browsers send the oldest first.
		c.set(strings.TrimPrefix(old.Name, c.prefix()), "", -time.Second)
	}
	// It outlives the token by a minute, so that a late answer is told EXPIRED.
	c.set(tokenCookie+challenge, handle+"."+token, timeout+time.Minute)
}

// token gives what keepToken kept. Trust neither part until the sidecar has verified them.
func (c cookies) token(challenge string) (handle, token string, ok bool) {
	value := c.get(tokenCookie + challenge)
	handle, token, _ = strings.Cut(value, ".")
	return handle, token, value != ""
}

func (c cookies) keepSession(id string, life time.Duration) { c.set(sessionCookie, id, life) }
func (c cookies) session() string                           { return c.get(sessionCookie) }

// prefix keeps a sibling subdomain from planting a cookie. It needs HTTPS.
func (c cookies) prefix() string {
	if c.https {
		return "__Host-"
	}
	return ""
}

func (c cookies) get(name string) string {
	if cookie, err := c.r.Cookie(c.prefix() + name); err == nil {
		return cookie.Value
	}
	return ""
}

// set deletes the cookie if life is negative.
func (c cookies) set(name, value string, life time.Duration) {
	http.SetCookie(c.w, &http.Cookie{
		Name: c.prefix() + name, Value: value, MaxAge: int(life.Seconds()),
		Path: "/", HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: c.https,
	})
}
