// Command load runs one kind of work from many callers, checks every reply, and prints the result.
// See ../loads.py.
package main

import (
	"encoding/json"
	"flag"
	"log"
	"os"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

const (
	user      = "alice@example.com"
	batchSize = 256
)

var (
	kind    = flag.String("work", "sidecar-logins", "what each caller does")
	callers = flag.Int("callers", 64, "how many call at once")

	serviceConfig = flag.String("service-config", "", "the file with the service config of Ceremonies")
)

// work is done once for each number from zero up.
type work func(number int)

func main() {
	flag.Parse()
	socket, count, warmup := flag.Arg(0), must(strconv.Atoi(flag.Arg(1))), must(strconv.Atoi(flag.Arg(2)))
	prepare, known := map[string]func() work{
		"sidecar-logins":  func() work { return logins(socket, challengeBytes) },
		"floor-logins":    func() work { return logins(socket, 0) },
		"bao-logins":      func() work { return baoLogins(socket) },
		"stub-logins":     func() work { return stubLogins(socket) },
		"ceremonies":      func() work { return ceremonies(socket, *serviceConfig) },
		"verifies":        func() work { return verifies(socket, warmup+count, false) },
		"single-verifies": func() work { return verifies(socket, warmup+count, true) },
		"sidecar-batches": func() work { return batches(socket) },
		"bao-batches":     func() work { return baoBatches(socket) },
	}[*kind]
	if !known {
		log.Fatalf("there is no work named %q", *kind)
	}
	do := prepare()
	run(do, count, warmup)
	started := time.Now()
	times := run(do, 0, count)
	elapsed := time.Since(started)
	slices.Sort(times)
	check(json.NewEncoder(os.Stdout).Encode(map[string]float64{
		"rate":      float64(count) / elapsed.Seconds(),
		"median_us": float64(times[count/2].Microseconds()),
		"p99_ms":    times[count*99/100].Seconds() * 1000,
	}))
}

// run shares count numbers, from first up, among the callers, and returns how long each took.
func run(do work, first, count int) []time.Duration {
	times := make([]time.Duration, count)
	var next atomic.Int64
	var group sync.WaitGroup
	for range *callers {
		group.Go(func() {
			for n := int(next.Add(1)) - 1; n < count; n = int(next.Add(1)) - 1 {
				before := time.Now()
				do(first + n)
				times[n] = time.Since(before)
			}
		})
	}
	group.Wait()
	return times
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[Value any](value Value, err error) Value {
	check(err)
	return value
}
