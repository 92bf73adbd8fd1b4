"""A real burstd on a private network, and the clients that talk to it."""
