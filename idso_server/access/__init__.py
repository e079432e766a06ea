"""Who may do what: logins, certificates, and the broker set-up that enforces them."""
