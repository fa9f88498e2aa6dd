# frozen_string_literal: true

require 'securerandom'
require_relative 'accounts'

# Copy this file. The session's cookie holds only an id, so a copy of the cookie ends at sign-out too.
module Sessions
  def sign_in(user)
    id = SecureRandom.urlsafe_base64(32) # Always new, because an attacker may have planted the old id.
    Accounts.sessions[id] = Accounts::Session.new(user.handle, Time.now + settings.session_seconds)
    replace_session(id, settings.session_seconds)
    answer user: user.name
  end

  def sign_out
    replace_session('', 0)
    answer({})
  end

  def signed_in_user
    current = Accounts.sessions[session_id]
    user = Accounts.users[current.handle] if current && Time.now <= current.ends_at
    user or refuse(401, 'SIGNED_OUT')
  end

  private

  def replace_session(value, max_age)
    Accounts.sessions.delete(session_id)
    attributes = { path: '/', httponly: true, same_site: :strict, secure: origins.secure? }
    response.set_cookie(session_cookie, value:, max_age:, **attributes)
  end

  # Reads the header strictly, so that a subdomain cannot imitate "__Host-".
  def session_id = ";#{env['HTTP_COOKIE']}".b[/;[ \t]*#{session_cookie}=([\w-]+)/, 1]

  # A subdomain cannot set a cookie with this prefix. The prefix needs HTTPS.
  def session_cookie = origins.secure? ? '__Host-passkey-session' : 'passkey-session'
end
