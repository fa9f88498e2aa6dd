/** Sets cookies on Node's own response, which most frameworks also hand out as their "raw" one. */

import type { NodeResponse } from "./types.js";

type WriteHead = (...args: unknown[]) => unknown;

/**
 * Fastify, Hono and h3 collect the app's cookies elsewhere, and at the end replace the response's
 * Set-Cookie header with them. Their responses look like any other. So the lines are added now,
 * and are added again if they are missing when the headers leave, which is always in `writeHead`.
 */
export function setOnNodeResponse(
  response: NodeResponse & { writeHead?: WriteHead },
  lines: readonly string[],
): void {
  const add = () =>
    response.setHeader("Set-Cookie", withLines(response.getHeader("Set-Cookie"), lines));
  add();
  const { writeHead } = response;
  if (typeof writeHead !== "function") return; // A test's stand-in may have none.
  response.writeHead = (...args) => {
    add();
    return writeHead.apply(
      response,
      args.map((arg) => addToHeaders(arg, lines)),
    );
  };
}

/** `writeHead` takes headers as an object, or as a flat list of names and values. */
function addToHeaders(headers: unknown, lines: readonly string[]): unknown {
  if (typeof headers !== "object" || headers === null) return headers;
  if (Array.isArray(headers)) {
    const given = headers.filter((_, index) => index % 2 === 1 && isSetCookie(headers[index - 1]));
    if (given.length === 0) return headers;
    const others = headers.filter((_, index) => !isSetCookie(headers[index - (index % 2)]));
    return [...others, "Set-Cookie", withLines(given.flat(), lines)];
  }
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [
      name,
      isSetCookie(name) ? withLines(value, lines) : value,
    ]),
  );
}

function withLines(header: unknown, lines: readonly string[]): string[] {
  const present = [header ?? []].flat().map(String);
  return [...present, ...lines.filter((line) => !present.includes(line))];
}

function isSetCookie(name: unknown): boolean {
  return String(name).toLowerCase() === "set-cookie";
}
