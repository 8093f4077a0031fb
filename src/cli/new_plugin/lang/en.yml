welcome: "<green>Welcome, {name}! This is visit number {visits}."
visits: "<yellow>{name} has visited {visits} times."
