import { CookieJar } from "./cookie-format.js";
import { invalid } from "./errors.js";
import { cookieLines, setCookiesOn } from "./frameworks.js";
import { checkObject, warnOfUnknownKeys } from "./options.js";
import type {
  BegunCeremony,
  CallOptions,
  CookieHeader,
  CookieOptions,
  CookieTarget,
  FinishedCeremony,
  FinishRequest,
  IssueRequest,
  Signer,
} from "./types.js";

type Challenges = Pick<Signer, "issueChallenge" | "verifyChallenge">;

/**
 * Keeps each token in a cookie, so that only the browser that began a ceremony can finish it.
 * Make one and share it.
 */
export class ChallengeCookies {
  readonly #signer: Challenges;
  readonly #secure: boolean;

  constructor(signer: Challenges, options: CookieOptions = {}) {
    if (typeof signer?.issueChallenge !== "function") {
      throw invalid("the first argument must be a SignerClient");
    }
    checkObject(options, "the options must be an object: { secure }");
    warnOfUnknownKeys("the options of ChallengeCookies", options, ["secure"]);
    const { secure = true } = options;
    if (typeof secure !== "boolean") throw invalid("secure must be true or false");
    this.#signer = signer;
    this.#secure = secure;
  }

  /** Starts a registration or a login. Rejects with the errors of `issueChallenge`. */
  async begin(
    cookieHeader: CookieHeader,
    request: IssueRequest = {},
    options?: CallOptions,
  ): Promise<BegunCeremony> {
    const jar = new CookieJar(cookieLines(cookieHeader), this.#secure);
    const issued = await this.#signer.issueChallenge(request, options);
    const { challenge, challengeBytes } = issued;
    const { timeoutMs, setCookies } = jar.add(issued, Date.now());
    const begun = {
      challenge,
      challengeBytes,
      timeoutMs,
      setCookies,
      setCookiesOn: (target: CookieTarget) => setCookiesOn(target, setCookies),
    };
    // An enumerable function would make `structuredClone` and similar copiers throw.
    return Object.defineProperty(begun, "setCookiesOn", { enumerable: false });
  }

  /**
   * Uses up the token of the challenge in `clientDataJSON`, which is in base64url or base64.
   * Rejects with the errors of `verifyChallenge`. A missing cookie is a `RejectedError` with the
   * reason NO_TOKEN, and an unreadable `clientDataJSON` is an `InvalidArgumentError`.
   */
  async finish(
    cookieHeader: CookieHeader,
    clientDataJSON: string,
    request: FinishRequest = {},
    options?: CallOptions,
  ): Promise<FinishedCeremony> {
    checkObject(request, "the request must be an object: { purpose, userId }");
    const { purpose } = request;
    const userId = expectedUser(request);
    warnOfUnknownKeys("the request of finish", request, ["purpose", "userId"]);
    const claim = new CookieJar(cookieLines(cookieHeader), this.#secure).find(clientDataJSON);
    // The sidecar compares an expected user with the token's.
    claim.userId = userId ?? claim.userId;
    const { challengeBytes } = await this.#signer.verifyChallenge({ ...claim, purpose }, options);
    const challenge = Buffer.from(challengeBytes).toString("base64url");
    return { userId: claim.userId, challenge, challengeBytes };
  }
}

/** Refuses each request that asks for the check of the user and would not get it. */
function expectedUser(request: FinishRequest): string | undefined {
  // WebAuthn libraries spell it userID.
  const misspelled = Object.keys(request).find(
    (key) => key !== "userId" && /^user_?id$/i.test(key),
  );
  if (misspelled) throw invalid(`finish takes userId, not ${misspelled}`);
  // `{ userId: session.user }` gives undefined when nobody is signed in.
  const { userId } = request;
  if ("userId" in request && (typeof userId !== "string" || userId === "")) {
    throw invalid("userId must be a string that is not empty; check that a user is signed in");
  }
  return userId;
}
