import { cookies, headers } from "next/headers";
import Link from "next/link";
import { redirect } from "next/navigation";
import { ChallengeCookies, SignerClient } from "passkey-signer-client";
import { SignIn } from "@/app/passkeys/buttons";
import { enter } from "@/lib/accounts";

const challenges = new ChallengeCookies(new SignerClient(), { secure: false });

export default function SignInPage() {
  async function signInWithPassword(form) {
    "use server";
    await enter(form.get("username"));
    redirect("/account");
  }

  async function beginBetweenOwnCookies() {
    "use server";
    (await cookies()).set("before", "kept");
    (await challenges.begin(await headers(), { purpose: "login" })).setCookiesOn(await cookies());
    (await cookies()).set("after", "kept");
  }

  return (
    <>
      <form action={signInWithPassword}>
        <input name="username" autoComplete="username" />
        <input name="password" type="password" />
        <SignIn />
        <button type="submit">Sign in</button>
      </form>
      <form action={beginBetweenOwnCookies}>
        <button type="submit" id="own-action">
          Run
        </button>
      </form>
      <Link href="/account">Account</Link>
    </>
  );
}
