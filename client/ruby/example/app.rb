# frozen_string_literal: true

require 'digest'
require 'securerandom'
require 'sinatra/base'
require_relative 'accounts'
require_relative 'relying_party'
require_relative 'requests'
require_relative 'sessions'

# Copy this file. It registers, adds a passkey and signs in. It needs the settings `origins` and `session_seconds`.
class App < Sinatra::Base
  helpers Requests, Sessions
  # Requests has the checks. The error handlers below answer in JSON, and log only what needs it.
  disable :protection, :show_exceptions, :raise_errors, :dump_errors

  before do
    headers 'Cache-Control' => 'no-store', 'Content-Security-Policy' => origins.frame_policy
    read_post if request.post?
  end

  error(Sinatra::NotFound) { refuse(404, 'NOT_FOUND') }
  error(Sinatra::BadRequest) { refuse(400, 'BAD_REQUEST') }
  error(RelyingParty::Refused) { |error| refuse(401, 'WEBAUTHN', log: "WebAuthn refused: #{one_line(error.message)}") }
  error { |error| refuse(500, 'INTERNAL', log: error.full_message(highlight: false)) }

  post '/register/begin' do
    user = Accounts::User.new(SecureRandom.urlsafe_base64(32), name)
    check_name_is_free
    answer party.creation_options(begin_ceremony(registering, user.handle), user, [])
  end

  post '/register/finish' do
    done = finish_ceremony(registering, any_user: true)
    user = Accounts::User.new(done.user_id, name)
    Accounts::TRANSACTION.synchronize do
      check_name_is_free # Two people can begin with the same name.
      add_passkey(done, user)
      Accounts.users[user.handle] = user
    end
    sign_in(user)
  end

  post '/add/begin' do
    user = signed_in_user
    # The page says which user it shows, because another tab may have signed in as someone else.
    refuse(409, 'USER_CHANGED') unless [nil, user.name].include?(@json['user'])
    answer party.creation_options(begin_ceremony('add', user.handle), user, Accounts.passkeys_of(user))
  end

  post '/add/finish' do
    user = signed_in_user
    # Someone else may have signed in since the ceremony began, so the token must be this user's.
    done = finish_ceremony('add', expected_user_id: user.handle)
    Accounts::TRANSACTION.synchronize { add_passkey(done, user) }
    answer user: user.name
  end

  post '/login/begin' do
    # Without a name, the browser offers every passkey that it has for the site.
    next answer party.request_options(begin_ceremony('login', ''), []) if typed_name.empty?

    user = Accounts.user_named(name) or refuse(401, 'UNKNOWN_USER')
    answer party.request_options(begin_ceremony('login', user.handle), Accounts.passkeys_of(user))
  end

  post '/login/finish' do
    done = finish_ceremony('login', any_user: true)
    owner = Accounts::TRANSACTION.synchronize do
      passkey = Accounts.passkeys[credential['id']]
      user = Accounts.users[passkey&.owner_handle]
      raise RelyingParty::Refused, 'the passkey is not registered, or its owner was deleted' unless user

      passkey.sign_count = party.check_login(credential, done, passkey)
      Accounts.passkeys[passkey.id] = passkey # Saves the counter.
      user
    end
    sign_in(owner)
  end

  post('/logout') { sign_out }
  post('/whoami') { answer user: signed_in_user.name }

  private

  def origins = settings.origins
  def party = RelyingParty.new(origins)

  # With this purpose, a token cannot finish under another name. A hash keeps it short enough.
  def registering = "register #{Digest::SHA256.hexdigest(name)}"

  def check_name_is_free
    refuse(409, 'NAME_TAKEN') if Accounts.user_named(name)
  end

  def add_passkey(done, owner)
    passkey = party.check_registration(credential, done, owner)
    # The sender chooses the id, and may choose a victim's.
    refuse(409, 'PASSKEY_TAKEN') if Accounts.passkeys.key?(passkey.id)
    Accounts.passkeys[passkey.id] = passkey
  end
end

require_relative 'sidecar'
