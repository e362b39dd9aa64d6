from studies.admin import impact

__all__ = ["impact"]
