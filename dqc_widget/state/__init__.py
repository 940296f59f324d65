"""Small observable parts, each owning its data. `lock` has the rule about threads."""
