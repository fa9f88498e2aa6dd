import { cookies } from "next/headers";
import { currentUser, enter } from "@/lib/accounts";
import { query } from "@/lib/database";

/** visitors.py lists the actions. */
export async function GET(request, { params }) {
  const { name, id } = Object.fromEntries(request.nextUrl.searchParams);
  const uuid = (await currentUser())?.uuid;
  const leave = async () => (await cookies()).delete("user");
  const actions = {
    enter: () => enter(name, id),
    leave,
    rename: () => query("UPDATE users SET name = ? WHERE uuid = ?", name, uuid),
    disable: () => query("UPDATE users SET active = FALSE WHERE uuid = ?", uuid).then(leave),
    delete: () => query("DELETE FROM users WHERE uuid = ?", uuid).then(leave),
  };
  await actions[(await params).action]?.();
  return Response.json({});
}
