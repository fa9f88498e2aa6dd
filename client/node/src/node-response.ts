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
  // A proxy keeps the function's properties, which a test's spy needs.
  response.writeHead = new Proxy(writeHead, {
    apply(_, self, args) {
      add();
      const completed = args.map((arg) => addToHeaders(arg, lines));
      return Reflect.apply(writeHead, self, completed);
    },
  });
}

/** `writeHead` takes headers as an object, as a list of pairs, or as a list of names and values. */
function addToHeaders(headers: unknown, lines: readonly string[]): unknown {
  if (Array.isArray(headers)) {
    const list = Array.isArray(headers[0]) ? headers.flat() : headers;
    const given = list.filter((_, index) => index % 2 === 1 && isSetCookie(list[index - 1]));
    if (given.length === 0) return list;
    const others = list.filter((_, index) => !isSetCookie(list[index - (index % 2)]));
    return [...others, "Set-Cookie", withLines(given.flat(), lines)];
  }
  const given = Object.entries(headers ?? {}).findLast(([name]) => isSetCookie(name));
  return given ? { ...(headers as object), [given[0]]: withLines(given[1], lines) } : headers;
}

function withLines(header: unknown, lines: readonly string[]): string[] {
  const present = [header ?? []].flat().map(String);
  return [...present, ...lines.filter((line) => !present.includes(line))];
}

function isSetCookie(name: unknown): boolean {
  return String(name).toLowerCase() === "set-cookie";
}
