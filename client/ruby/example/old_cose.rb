# frozen_string_literal: true

require 'cose'
require 'cose/version'
require 'openssl'

# Copy this file if your cose gem is as old as Debian 12's. That version fills in an empty key, which OpenSSL 3
# forbids, so every login fails. These methods have OpenSSL read the same public key in its standard encoding.
module OldCose
  include OpenSSL::ASN1

  def self.public_key(algorithm, parameters, bytes)
    OpenSSL::PKey.read(Sequence.new([Sequence.new([ObjectId.new(algorithm), parameters]), BitString.new(bytes)]).to_der)
  end

  # RFC 5480, section 2.
  module EC2
    def to_pkey = OldCose.public_key('id-ecPublicKey', OpenSSL::ASN1::ObjectId.new(curve.pkey_name), "\x04".b + x + y)
  end

  # RFC 3279, section 2.3.1.
  module RSA
    def to_pkey
      numbers = OpenSSL::ASN1::Sequence.new([n, e].map { |bytes| OpenSSL::ASN1::Integer.new(bn(bytes)) })
      OldCose.public_key('rsaEncryption', OpenSSL::ASN1::Null.new(nil), numbers.to_der)
    end
  end

  if Gem::Version.new(COSE::VERSION) < Gem::Version.new('1.3')
    COSE::Key::EC2.prepend(EC2)
    COSE::Key::RSA.prepend(RSA)
  end
end
