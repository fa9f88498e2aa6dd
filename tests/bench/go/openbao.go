package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"time"
)

type baoData struct {
	HMAC  string `json:"hmac"`
	Valid bool   `json:"valid"`
}

// baoLogins does what an app would do with the transit engine. It has no single use.
func baoLogins() func(int) {
	client := &http.Client{Transport: &http.Transport{
		DialContext:         func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", *socket) },
		MaxIdleConnsPerHost: *callers,
		DisableCompression:  true,
	}}
	return func(int) {
		challenge := make([]byte, 32)
		rand.Read(challenge)
		payload := fmt.Appendf(nil, `{"u":%q,"c":%q,"e":%d}`,
			user, base64.RawURLEncoding.EncodeToString(challenge), time.Now().UnixMilli()+120_000)
		input := base64.StdEncoding.EncodeToString(payload)
		signed := baoPost(client, "hmac", fmt.Appendf(nil, `{"input":%q}`, input))
		if !baoPost(client, "verify", fmt.Appendf(nil, `{"input":%q,"hmac":%q}`, input, signed.HMAC)).Valid {
			log.Fatal("OpenBao did not verify its own HMAC")
		}
	}
}

func baoPost(client *http.Client, action string, body []byte) baoData {
	request, err := http.NewRequest("POST", "http://localhost/v1/transit/"+action+"/challenges", bytes.NewReader(body))
	check(err)
	request.Header.Set("X-Vault-Token", "bench")
	response, err := client.Do(request)
	check(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body) // To the end, so that the connection is kept.
	check(err)
	var reply struct{ Data baoData }
	check(json.Unmarshal(text, &reply))
	return reply.Data
}
