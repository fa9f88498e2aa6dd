# One host. The sidecar generates and rotates its keys, and records used tokens in SQLite.
services:
  passkey-signer:
    build: ../..
    command: [serve, --strict, --log-format=json]
    restart: unless-stopped
    read_only: true
    # Calls come through the socket. Remove this line to use Redis or --metrics-address.
    network_mode: none
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 256m
    volumes:
      - {type: volume, source: signer-socket, target: /run/passkey-signer}
      - {type: volume, source: signer-state, target: /var/lib/passkey-signer}

  app:
    image: ${APP_IMAGE:?set APP_IMAGE to the image of your app}
    user: "1000:1000"
    # The sidecar's group, which owns the socket.
    group_add: ["10001"]
    environment:
      PASSKEY_SIGNER_SOCKET: /run/passkey-signer/signer.sock
    volumes:
      # The directory, not the socket: a restarted sidecar makes a new one.
      - type: volume
        source: signer-socket
        target: /run/passkey-signer
        read_only: true
        # The volume's owner and mode must come from the sidecar's image, not the app's.
        volume: {nocopy: true}
    depends_on:
      passkey-signer:
        condition: service_healthy

volumes:
  signer-socket:
  signer-state:
