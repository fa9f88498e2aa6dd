import { redirect } from "next/navigation";
import { signedInUser } from "../../lib/accounts.js";
import { SignIn } from "../passkeys/buttons.js";

/** Many sign-in pages send a signed-in user away, and a login renders this page again. */
export default async function GuardedSignInPage() {
  if (await signedInUser()) redirect("/account");
  return <SignIn />;
}
