import { cookies } from "next/headers";
import { beginLogin } from "./passkeys/actions.js";
import { SignIn } from "./passkeys/buttons.js";

export default function SignInPage() {
  async function beginBetweenOwnCookies() {
    "use server";
    (await cookies()).set("before", "kept");
    await beginLogin();
    (await cookies()).set("after", "kept");
  }

  return (
    <>
      <SignIn />
      <form action={beginBetweenOwnCookies}>
        <button type="submit" id="own-action">
          Run
        </button>
      </form>
    </>
  );
}
