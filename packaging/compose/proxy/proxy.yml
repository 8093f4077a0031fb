listeners:
  - bind: 0.0.0.0:25565

servers:
  # A vanilla server takes no forwarding. Paper takes `modern`, with the secret in forwarding.secret.
  lobby: { address: "lobby:25565", forwarding: none }
