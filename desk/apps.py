from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate


class DeskConfig(AppConfig):
    name = "desk"
    verbose_name = "Service desk"

    def ready(self) -> None:
        from desk.roles import install_roles

        # Permissions are made app by app, so the roles wait for the last app that has any.
        last = [app for app in apps.get_app_configs() if app.models_module][-1]
        post_migrate.connect(install_roles, sender=last)
