// Built into the Go example, this changes its users as standard input says.

package main

import (
	"bufio"
	"fmt"
	"os"
	"strings"
)

func init() {
	go func() {
		for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
			handle, name, renamed := strings.Cut(lines.Text(), " ")
			store.users.Delete(handle)
			if renamed {
				store.putUser(user{handle, name})
			}
			fmt.Println("done", lines.Text())
		}
	}()
}
