// Stands in for the reader's sessions. It trusts the cookie, which no real app may do.
import { cookies } from "next/headers";

export const signedInUser = async () => (await cookies()).get("user")?.value;
export const startSession = async (user) => (await cookies()).set("user", user);
