# frozen_string_literal: true

require 'base64'
require 'json'
require 'webauthn'
require_relative 'accounts'
require_relative 'old_cose'

# Copy this file. It is WebAuthn's half, on webauthn-ruby: the options for a challenge, and the checks of an answer.
class RelyingParty
  class Refused < StandardError; end

  ALGORITHMS = [-7, -257].map { |alg| { type: 'public-key', alg: } }.freeze # ES256 and RS256.

  def initialize(origins)
    @origins = origins
  end

  def creation_options(begun, user, excluded)
    { challenge: begun.challenge, timeout: begun.timeout_ms,
      rp: { id: @origins.rp_id, name: 'passkey-signer example' },
      user: { id: user.handle, name: user.name, displayName: user.name },
      pubKeyCredParams: ALGORITHMS, excludeCredentials: descriptors(excluded),
      authenticatorSelection: { residentKey: 'required', userVerification: 'required' } }
  end

  def request_options(begun, allowed)
    { challenge: begun.challenge, timeout: begun.timeout_ms, rpId: @origins.rp_id,
      allowCredentials: descriptors(allowed), userVerification: 'required' }
  end

  # Returns the new passkey.
  def check_registration(credential, done, owner)
    refusing do
      data = verify(WebAuthn::Credential.from_create(credential).response, credential, done)
      added = data.credential
      Accounts::Passkey.new(checked_id(added.id.to_s), owner.handle, added.public_key, data.sign_count.to_i)
    end
  end

  # Returns the passkey's new signature counter.
  def check_login(credential, done, passkey)
    refusing do
      answer = WebAuthn::Credential.from_get(credential)
      # WebAuthn 7.2, step 6: the token or the answer names a user, and only the owner.
      named = [done.user_id, answer.user_handle].uniq - ['', nil]
      raise "the login is not for the passkey's owner" unless named == [passkey.owner_handle]

      verify(answer.response, credential, done, **passkey.to_h.slice(:public_key, :sign_count)).sign_count.to_i
    end
  end

  private

  # Returns the authenticator's data.
  def verify(response, credential, done, **stored)
    client_data = JSON.parse(Base64.urlsafe_decode64(credential['response']['clientDataJSON']))
    check_page(client_data)
    # The passkey is the only factor, so the user must be verified.
    response.verify(done.raw_challenge, client_data['origin'], rp_id: @origins.rp_id, user_verification: true, **stored)
    # The library lets the flag for a verified user stand in for this flag.
    raise 'the user was not present' unless response.authenticator_data.user_present?

    response.authenticator_data
  end

  # The library takes only one origin, and does not check whether the ceremony ran in a frame.
  def check_page(client_data)
    raise "the origin #{client_data['origin']} is not in ORIGIN" unless @origins.own.include?(client_data['origin'])
    return unless client_data['crossOrigin'] || client_data.key?('topOrigin')
    raise "the frame's top origin is not in TOP_ORIGINS" unless @origins.top.include?(client_data['topOrigin'])
  end

  # WebAuthn 7.1. The library takes an id of any length.
  def checked_id(bytes)
    raise "the credential id has #{bytes.bytesize} bytes" unless bytes.bytesize.between?(1, 1023)

    Base64.urlsafe_encode64(bytes, padding: false)
  end

  def refusing
    yield
  rescue StandardError => e # A broken credential can make the library raise any type.
    raise Refused, e.message
  end

  def descriptors(passkeys) = passkeys.map { |passkey| { type: 'public-key', id: passkey.id } }
end
