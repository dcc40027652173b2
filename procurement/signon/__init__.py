"""What guards a session beyond its password: a second factor, single sign-on, and time limits."""
