import { startSession } from "../../lib/accounts.js";

export async function GET(request) {
  await startSession(request.nextUrl.searchParams.get("name"));
  return Response.json({});
}
