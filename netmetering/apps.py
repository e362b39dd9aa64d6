from django.apps import AppConfig


class NetMeteringConfig(AppConfig):
    name = "netmetering"
    verbose_name = "Net metering"
