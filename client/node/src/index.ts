export { SignerClient } from "./client.js";
export { ChallengeCookies } from "./cookies.js";
export { InvalidArgumentError, RejectedError, SignerError, UnavailableError } from "./errors.js";
export { issueChallenge, verifyChallengeToken } from "./legacy.js";
export type * from "./types.js";
