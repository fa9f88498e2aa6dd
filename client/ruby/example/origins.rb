# frozen_string_literal: true

require 'uri'

# Copy this file. It reads the settings that say where the site is.
class Origins
  # `top` holds the pages that may show this site in a frame.
  # A passkey is made for one RP ID, and stops working if the RP ID changes.
  attr_reader :own, :top, :rp_id

  # `origin` and `top_origins` may each list several origins, with commas between them.
  def initialize(origin, rp_id: nil, top_origins: nil)
    @own = clean_list('ORIGIN', origin)
    @top = top_origins ? clean_list('TOP_ORIGINS', top_origins) : []
    schemes = own.map { |each| URI(each).scheme }
    raise ArgumentError, "ORIGIN must be all https or all http. It is: #{origin}" unless schemes.uniq.one?

    @rp_id = clean_rp_id(rp_id)
  end

  def secure? = own.first.start_with?('https:')
  def frame_policy = "frame-ancestors #{top.empty? ? "'none'" : top.join(' ')}"

  private

  # Spells each origin as browsers do, because the checks compare it letter for letter.
  def clean_list(setting, text)
    text.downcase.split(',', -1).map(&:strip).map do |origin|
      unless origin.match?(%r{\Ahttps?://[a-z0-9._-]+(:[1-9][0-9]{0,4})?/?\z})
        raise ArgumentError, "#{setting} must be like https://example.com or http://localhost:8080, in ASCII, " \
                             "with no quotes and no path. Put commas between several. It is: #{text}"
      end

      origin.delete_suffix('/').delete_suffix(origin.start_with?('https:') ? ':443' : ':80')
    end
  end

  def clean_rp_id(text)
    hosts = own.map { |each| URI(each).host }
    domain = (text || hosts.first).strip.downcase
    return domain if hosts.all? { |host| ".#{host}".end_with?(".#{domain}") }

    raise ArgumentError, "RP_ID must be a domain that every ORIGIN is in, like example.com. It is: #{domain}"
  end
end
