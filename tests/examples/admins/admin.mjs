// Starts the Node example, and changes its users as standard input says.

import { createInterface } from "node:readline";
import { users } from "../../../client/node/example/accounts.mjs";
import "../../../client/node/example/server.mjs";

for await (const line of createInterface({ input: process.stdin })) {
  const [handle, name] = line.split(" ");
  users.delete(handle);
  if (name) users.set(handle, { handle, name });
  console.log(`done ${line}`);
}
