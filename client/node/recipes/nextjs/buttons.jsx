"use client";

import { useEffect, useRef } from "react";
import { offerAdding, offerSignIn } from "./passkeys.js";

/** @param {{ path?: string }} props `path` is where the routes are, with any `basePath`. */
export function SignIn({ path = "/passkeys" }) {
  return <Offer offer={offerSignIn} path={`${path}/login`} label="Sign in with a passkey" />;
}

/** @param {{ path?: string }} props `path` is where the routes are, with any `basePath`. */
export function AddPasskey({ path = "/passkeys" }) {
  return <Offer offer={offerAdding} path={`${path}/add`} label="Add a passkey" />;
}

/** @param {{ offer: typeof offerSignIn, path: string, label: string }} props */
function Offer({ offer, path, label }) {
  const root = useRef(/** @type {HTMLDivElement | null} */ (null));
  useEffect(() => (root.current ? offer(root.current, path) : undefined), [offer, path]);
  return (
    <div ref={root}>
      <button type="button">{label}</button>
      <p role="status" />
    </div>
  );
}
