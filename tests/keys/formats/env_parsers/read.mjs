// For each file named on standard input, a line with what dotenv and Next.js read from it.
// A parser that fails on the file gives null.
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import nextEnv from "@next/env";
import dotenv from "dotenv";

function next(path) {
  // What is in the environment would win over the file.
  for (const name of Object.keys(process.env)) delete process.env[name];
  let failed = false;
  const log = { error: () => (failed = true) };
  const file = { path, contents: readFileSync(path, "utf8") };
  nextEnv.processEnv([file], "", log, true);
  const loaded = { ...process.env };
  return failed ? null : loaded;
}

for await (const path of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify({ dotenv: dotenv.parse(readFileSync(path)), next: next(path) }));
}
