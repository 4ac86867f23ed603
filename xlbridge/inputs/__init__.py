"""Users' files to validated model inputs."""
