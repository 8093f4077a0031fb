listeners:
  - bind: 0.0.0.0:25565

servers:
  # A vanilla server does not support forwarding. For Paper, use `modern` with the secret in forwarding.secret.
  lobby: { address: "lobby:25565", forwarding: none }
