# frozen_string_literal: true

# Replace this file with your database. It only stores, and each process has its own copy.
# If several processes share the database, give user names and passkey ids unique indexes.
# Compare ids and handles exactly: MySQL and MariaDB ignore letter case by default.
module Accounts
  # The handle is random, permanent and never reused, in base64url.
  # The name may change or pass to someone else, so no other table holds it.
  User = Struct.new(:handle, :name)
  Passkey = Struct.new(:id, :owner_handle, :public_key, :sign_count)
  Session = Struct.new(:handle, :ends_at)
  TRANSACTION = Mutex.new # Held from a look-up until the write that depends on it.

  @users = {} # By handle.
  @passkeys = {} # By id, in base64url.
  @sessions = {} # By id.

  class << self
    attr_reader :users, :passkeys, :sessions

    def user_named(name) = users.values.find { |user| user.name == name }
    def passkeys_of(user) = passkeys.values.select { |passkey| passkey.owner_handle == user.handle }
  end
end
