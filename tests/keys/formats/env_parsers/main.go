// For each file named on standard input, a line with what Compose reads from it, or null.
package main

import (
	"bufio"
	"encoding/json"
	"log"
	"os"

	"github.com/compose-spec/compose-go/v2/dotenv"
)

func main() {
	out := json.NewEncoder(os.Stdout)
	for paths := bufio.NewScanner(os.Stdin); paths.Scan(); {
		variables, err := dotenv.GetEnvFromFile(nil, []string{paths.Text()})
		if err != nil {
			variables = nil
		}
		if err := out.Encode(map[string]any{"compose": variables}); err != nil {
			log.Fatal(err)
		}
	}
}
