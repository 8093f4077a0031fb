# Gatehouse in front of one vanilla server, which only the proxy can reach.
# First build the image, in the source folder: docker build --tag gatehouse .
services:
  proxy:
    image: gatehouse
    pull_policy: never
    init: true
    # Use the user and group that own ./proxy.
    user: ${OWNER:-1000:1000}
    ports:
      - "25565:25565"
    volumes:
      # Mount the whole folder, because the proxy replaces proxy.yml when it saves a change.
      - ./proxy:/data
    restart: unless-stopped
    stop_grace_period: 1m

  lobby:
    image: itzg/minecraft-server
    environment:
      EULA: ${EULA:?set EULA=true if you accept Minecraft's EULA}
      ONLINE_MODE: "false"
    volumes:
      - lobby:/data
    restart: unless-stopped
    stop_grace_period: 2m

volumes:
  lobby:
