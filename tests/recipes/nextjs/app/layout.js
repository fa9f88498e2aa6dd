import { currentUser } from "@/lib/accounts";

/** `#render` changes whenever the server renders the page. */
export default async function Layout({ children }) {
  await currentUser(); // Reading a cookie keeps the pages from being built once.
  return (
    <html lang="en">
      <body>
        <p id="render">{crypto.randomUUID()}</p>
        {children}
      </body>
    </html>
  );
}
