"""The base of every refusal."""


class Refusal(Exception):
    """Something we will not do. The message is written for a clerk and names the cause and the cure."""
