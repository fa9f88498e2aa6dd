# frozen_string_literal: true

# Starts the Ruby example, and changes its users as standard input says.

require_relative '../../../client/ruby/example/accounts'

Thread.new do
  $stdin.each_line do |line|
    handle, name = line.split
    Accounts.users.delete(handle)
    Accounts.users[handle] = Accounts::User.new(handle, name) if name
    warn "done #{line}"
  end
end
require_relative '../../../client/ruby/example/server'
