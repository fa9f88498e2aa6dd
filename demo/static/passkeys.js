// The browser's half of a registration and of a sign-in.

export class Refusal extends Error {
  constructor(reason) {
    super(reason);
    this.reason = reason;
  }
}

export const supported = Boolean(window.PublicKeyCredential?.parseCreationOptionsFromJSON);

export async function post(path, body) {
  const response = await fetch(path, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: body && JSON.stringify(body),
  });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.reason);
  return answer;
}

/** Resolves to what `signInWith` needs in order to misuse the registration's token. */
export async function register(user) {
  const { options, token } = await post("/register/begin", { user });
  const publicKey = PublicKeyCredential.parseCreationOptionsFromJSON(options);
  const credential = (await navigator.credentials.create({ publicKey })).toJSON();
  await post("/register/finish", { user, token, credential });
  const allowCredentials = [{ type: "public-key", id: credential.id }];
  return { user, token, options: { challenge: options.challenge, allowCredentials } };
}

/** Resolves to who signed in, and to the request that did it. An empty user is usernameless. */
export async function signIn(user) {
  return signInWith({ user, ...(await post("/login/begin", { user })) });
}

export async function signInWith({ user, token, options }) {
  const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(options);
  const credential = (await navigator.credentials.get({ publicKey })).toJSON();
  return finishSignIn({ user, token, credential });
}

export async function finishSignIn(request) {
  const { user } = await post("/login/finish", request);
  return { user, request };
}
