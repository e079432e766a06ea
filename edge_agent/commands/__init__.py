"""The short commands around `edge-agent run`: setting up, checking, stopping and adjusting."""
