package passkeysigner_test

import (
	"context"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	passkeysigner "passkey-signer/client/go"
)

// tests/clients/test_cookies.py checks the format. These tests cover what a driver cannot show.

type farFuture struct{ passkeysigner.Signer }

func (farFuture) IssueChallenge(context.Context, passkeysigner.IssueRequest) (passkeysigner.IssuedChallenge, error) {
	return passkeysigner.IssuedChallenge{Challenge: "c", Token: "t", ExpireTime: time.Now().AddDate(500, 0, 0)}, nil
}

func TestCookiesAreSecureByDefaultAndTheTimeoutFitsABrowsersTimer(t *testing.T) {
	cookies := passkeysigner.ChallengeCookies{Signer: farFuture{}}
	begun, err := cookies.Begin(t.Context(), nil, passkeysigner.IssueRequest{})
	if err != nil {
		t.Fatal(err)
	}
	want := "__Host-passkey-c=t; Max-Age=2147543; Path=/; HttpOnly; SameSite=Strict; Secure"
	if begun.SetCookies[0] != want || begun.Timeout.Milliseconds() != math.MaxInt32 {
		t.Errorf("got %q and %v", begun.SetCookies, begun.Timeout)
	}
}

func TestSetCookiesOnAddsEveryCookieBetweenTheAppsOwn(t *testing.T) {
	w := httptest.NewRecorder()
	http.SetCookie(w, &http.Cookie{Name: "before", Value: "1"})
	passkeysigner.BegunCeremony{SetCookies: []string{"old=; Max-Age=0", "new=t"}}.SetCookiesOn(w)
	http.SetCookie(w, &http.Cookie{Name: "after", Value: "1"})
	got := w.Result().Header.Values("Set-Cookie")
	if !slices.Equal(got, []string{"before=1", "old=; Max-Age=0", "new=t", "after=1"}) {
		t.Errorf("got %q", got)
	}
}

func TestPrintingACeremonyShowsNoChallengeOrCookie(t *testing.T) {
	got := fmt.Sprintf("%+v %+v",
		passkeysigner.BegunCeremony{ChallengeBytes: []byte{1}, Timeout: time.Second, SetCookies: []string{"c"}},
		passkeysigner.FinishedCeremony{UserID: "alice", ChallengeBytes: []byte{1}})
	if got != `BegunCeremony{Timeout: 1s} FinishedCeremony{UserID: "alice"}` {
		t.Errorf("got %s", got)
	}
}
