"""The types of answers and inputs."""
