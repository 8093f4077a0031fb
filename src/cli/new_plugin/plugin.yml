id: new-plugin
version: 0.1.0
description: Greets players, and counts their visits
dependencies:
  gatehouse: ">=0.1"
