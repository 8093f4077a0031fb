welcome: "<green>Welcome, {name}! This is your visit number {visits}."
visits: "<yellow>{name} has visited {visits} times."
