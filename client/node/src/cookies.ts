import { CookieJar } from "./cookie-format.js";
import { invalid } from "./errors.js";
import { checkObject } from "./messages.js";
import type {
  BegunCeremony,
  CallOptions,
  CookieHeader,
  CookieOptions,
  FinishedCeremony,
  FinishRequest,
  IssueRequest,
  Signer,
} from "./types.js";

type Challenges = Pick<Signer, "issueChallenge" | "verifyChallenge">;

/**
 * Keeps each token in a cookie, so that only the browser that began a ceremony can finish it. It
 * works on header text, so it fits any web framework. Make one and share it.
 */
export class ChallengeCookies {
  readonly #signer: Challenges;
  readonly #secure: boolean;

  constructor(signer: Challenges, options: CookieOptions = {}) {
    if (typeof signer?.issueChallenge !== "function") {
      throw invalid("the first argument must be a SignerClient");
    }
    checkObject(options, "the options must be an object: { secure }");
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
    const jar = new CookieJar(cookieHeader, this.#secure);
    return jar.add(await this.#signer.issueChallenge(request, options), Date.now());
  }

  /**
   * Uses up the token of the challenge in `clientDataJSON`, which is in base64url. Rejects with the
   * errors of `verifyChallenge`. A missing cookie is a `RejectedError` with the reason NO_TOKEN, and
   * an unreadable `clientDataJSON` is an `InvalidArgumentError`.
   */
  async finish(
    cookieHeader: CookieHeader,
    clientDataJSON: string,
    request: FinishRequest = {},
    options?: CallOptions,
  ): Promise<FinishedCeremony> {
    checkObject(request, "the request must be an object: { purpose }");
    const { purpose } = request;
    // Ignoring it would let the caller believe that the user had been checked.
    if ("userId" in request)
      throw invalid("finish takes no userId: check the userId that it gives");
    const claim = new CookieJar(cookieHeader, this.#secure).find(clientDataJSON);
    const { challengeBytes } = await this.#signer.verifyChallenge({ ...claim, purpose }, options);
    const challenge = Buffer.from(challengeBytes).toString("base64url");
    return { userId: claim.userId, challenge, challengeBytes };
  }
}
