// Stands in for the reader's sessions. It trusts the cookie, which no real app may do.
import { cookies } from "next/headers";
import { query } from "./database.js";

export async function currentUser() {
  const uuid = (await cookies()).get("user")?.value ?? "";
  return (await query("SELECT * FROM users WHERE uuid = ?", uuid))[0];
}

export async function startSession(uuid) {
  const [user] = await query("SELECT * FROM users WHERE uuid = ? AND active", uuid);
  if (user) (await cookies()).set("user", uuid);
  return Boolean(user);
}

export async function enter(name, uuid = crypto.randomUUID()) {
  await query("INSERT IGNORE INTO users (uuid, name) VALUES (?, ?)", uuid, name);
  await startSession((await query("SELECT * FROM users WHERE name = ?", name))[0].uuid);
}
