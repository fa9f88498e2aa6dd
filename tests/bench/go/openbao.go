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
	"slices"
	"time"
)

type baoData struct {
	HMAC  string `json:"hmac"`
	Valid bool   `json:"valid"`
}

// baoLogins does what an app would do with the transit engine. It has no single use.
func baoLogins(socket string) work {
	client := baoClient(socket)
	call := func(action string, body []byte) baoData {
		var reply struct{ Data baoData }
		check(json.Unmarshal(baoPost(client, action, body), &reply))
		return reply.Data
	}
	return func(int) {
		input := payload()
		signed := call("hmac", fmt.Appendf(nil, `{"input":%q}`, input))
		if !call("verify", fmt.Appendf(nil, `{"input":%q,"hmac":%q}`, input, signed.HMAC)).Valid {
			log.Fatal("OpenBao did not verify its own HMAC")
		}
	}
}

// baoBatches counts the HMACs in a reply, since parsing it would be charged to OpenBao's rate.
func baoBatches(socket string) work {
	client := baoClient(socket)
	inputs := slices.Repeat([]map[string]string{{"input": payload()}}, batchSize)
	body := must(json.Marshal(map[string]any{"batch_input": inputs}))
	return func(int) {
		if bytes.Count(baoPost(client, "hmac", body), []byte("vault:v1:")) != batchSize {
			log.Fatal("OpenBao did not sign the whole batch")
		}
	}
}

// payload is what the sidecar would sign, in base64.
func payload() string {
	challenge := make([]byte, challengeBytes)
	rand.Read(challenge)
	return base64.StdEncoding.EncodeToString(fmt.Appendf(nil, `{"u":%q,"c":%q,"e":%d}`,
		user, base64.RawURLEncoding.EncodeToString(challenge), time.Now().UnixMilli()+120_000))
}

func baoClient(socket string) *http.Client {
	return &http.Client{Transport: &http.Transport{
		DialContext:         func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", socket) },
		MaxIdleConnsPerHost: *callers,
		DisableCompression:  true,
	}}
}

func baoPost(client *http.Client, action string, body []byte) []byte {
	request := must(http.NewRequest("POST", "http://localhost/v1/transit/"+action+"/challenges", bytes.NewReader(body)))
	request.Header.Set("X-Vault-Token", "bench")
	response := must(client.Do(request))
	defer response.Body.Close()
	return must(io.ReadAll(response.Body)) // To the end, so that the connection is kept.
}
