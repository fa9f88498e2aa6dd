import { signedInUser } from "../../lib/accounts.js";
import { AddPasskey } from "../passkeys/buttons.js";

export default async function AccountPage() {
  return (
    <>
      <p id="who">{await signedInUser()}</p>
      <AddPasskey />
    </>
  );
}
