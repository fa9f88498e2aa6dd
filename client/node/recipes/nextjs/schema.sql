-- id is the SHA-256 of credential_id, in hex. credential_id, handle and public_key are in base64url.
CREATE TABLE passkeys (
  id VARCHAR(64) NOT NULL PRIMARY KEY,
  credential_id TEXT NOT NULL,
  account_id VARCHAR(255) NOT NULL,
  handle VARCHAR(86) NOT NULL,
  public_key TEXT NOT NULL,
  counter BIGINT NOT NULL
);
CREATE INDEX passkeys_account_id ON passkeys (account_id);
