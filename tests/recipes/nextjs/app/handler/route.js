import { cookies } from "next/headers";
import { NextResponse } from "next/server";
import { ChallengeCookies, SignerClient } from "passkey-signer-client";

const challenges = new ChallengeCookies(new SignerClient(), { secure: false });

/** Begins a login, and sets the app's own cookies in both of the ways that Next.js offers. */
export async function GET(request) {
  const begun = await challenges.begin(request.headers, { purpose: "login" });
  const response = NextResponse.json({ challenge: begun.challenge });
  response.cookies.set("before", "kept");
  begun.setCookiesOn(response);
  response.cookies.set("after", "kept");
  (await cookies()).set("in-store", "kept");
  return response;
}
