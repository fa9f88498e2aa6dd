import { AddPasskey } from "@/app/passkeys/buttons";
import { currentUser } from "@/lib/accounts";

export default async function AccountPage() {
  return (
    <>
      <p id="who">{(await currentUser())?.name}</p>
      <AddPasskey />
    </>
  );
}
