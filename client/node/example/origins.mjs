// Copy this file. It reads the settings that say where the site is.

/** `origin` and `topOrigins` may each list several origins, with commas between them. */
export function readOrigins({ origin, rpID = "", topOrigins = "" }) {
  const own = cleanList("ORIGIN", origin);
  // The pages that may show this site in a frame.
  const top = topOrigins.trim() ? cleanList("TOP_ORIGINS", topOrigins) : [];
  const secure = own[0].startsWith("https:");
  if (own.some((each) => each.startsWith("https:") !== secure)) {
    throw new Error(`ORIGIN must be all https or all http. It is: ${origin}`);
  }
  const hosts = own.map((each) => new URL(each).hostname);
  // A passkey is made for one RP ID, and stops working if the RP ID changes.
  const domain = rpID.trim().toLowerCase() || hosts[0];
  if (!hosts.every((host) => `.${host}`.endsWith(`.${domain}`))) {
    throw new Error(
      `RP_ID must be a domain that every ORIGIN is in, like example.com. It is: ${domain}`,
    );
  }
  return { own, top, secure, rpID: domain };
}

/** Spells each origin as browsers do, because the checks compare it letter for letter. */
function cleanList(setting, text) {
  return text.split(",").map((each) => {
    if (!/^https?:\/\/[\w.-]+(:[1-9]\d{0,4})?\/?$/i.test(each.trim()) || !URL.canParse(each)) {
      throw new Error(
        `${setting} must be like https://example.com or http://localhost:8080, in ASCII, ` +
          `with no quotes and no path. Put commas between several. It is: ${text}`,
      );
    }
    return new URL(each).origin;
  });
}
