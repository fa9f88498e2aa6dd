// ESM wraps the CommonJS build, so that `instanceof` holds in a program that loads both.
export {
  ChallengeCookies,
  InvalidArgumentError,
  issueChallenge,
  RejectedError,
  SignerClient,
  SignerError,
  UnavailableError,
  verifyChallengeToken,
} from "./index.js";
export type * from "./types.js";
