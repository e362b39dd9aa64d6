from importlib import import_module

from django.apps import AppConfig


class MeterbookConfig(AppConfig):
    name = "meterbook"

    def ready(self) -> None:
        import_module("meterbook.celery")  # so that every shared task is sent through our broker
