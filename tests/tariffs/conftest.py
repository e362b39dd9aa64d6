import pytest
from django.contrib.auth.models import Group
from django.test import Client


@pytest.fixture
def staff(db, django_user_model):
    """A signed-in client for a new user in a role, who works for some utilities. The user is `client.user`."""

    def staff(role, *utilities):
        client = Client()
        client.user = django_user_model.objects.create(
            username=f"user{django_user_model.objects.count()}", is_staff=True
        )
        client.user.groups.add(Group.objects.get_or_create(name=role)[0])
        client.user.utilities.set(utilities)
        client.force_login(client.user, "django.contrib.auth.backends.ModelBackend")
        return client

    return staff
