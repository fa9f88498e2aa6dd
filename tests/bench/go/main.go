// Command load runs one kind of work from many callers, checks every reply, and prints the result.
package main

import (
	"encoding/json"
	"flag"
	"log"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const user = "alice@example.com"

var (
	kind    = flag.String("kind", "logins", "logins, bao-logins, verify or floor-verify")
	socket  = flag.String("socket", "", "the server to load")
	issuer  = flag.String("issuer", "", "the sidecar that issues the tokens to verify")
	callers = flag.Int("callers", 64, "how many call at once")
	count   = flag.Int("count", 10000, "how many times the work is done in all")
	batch   = flag.Int("batch", 1, "tokens in each verifying call")
)

func main() {
	flag.Parse()
	work := map[string]func() func(int){
		"logins":       sidecarLogins,
		"bao-logins":   baoLogins,
		"verify":       func() func(int) { return rawVerify(true) },
		"floor-verify": func() func(int) { return rawVerify(false) },
	}[*kind]()

	times := make([]time.Duration, *count)
	var next atomic.Int64
	var group sync.WaitGroup
	started := time.Now()
	for range *callers {
		group.Go(func() {
			for n := int(next.Add(1)) - 1; n < *count; n = int(next.Add(1)) - 1 {
				before := time.Now()
				work(n)
				times[n] = time.Since(before)
			}
		})
	}
	group.Wait()
	elapsed := time.Since(started)
	slices.Sort(times)
	check(json.NewEncoder(os.Stdout).Encode(map[string]float64{
		"rate":      float64(*count**batch) / elapsed.Seconds(),
		"median_us": float64(times[*count/2].Microseconds()),
		"max_ms":    times[*count-1].Seconds() * 1000,
	}))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
