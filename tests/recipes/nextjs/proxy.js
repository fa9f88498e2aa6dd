import { NextResponse } from "next/server";

export function proxy(request) {
  const response = NextResponse.next();
  if (request.method === "POST") response.cookies.set("visit", crypto.randomUUID());
  return response;
}
