"""Users with a role."""

from itertools import count

from django.contrib.auth.models import Group, User

_serial = count(1)


def staff(role, *utilities, name=""):
    user = User.objects.create_user(name or f"user{next(_serial)}", is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    user.utilities.set(utilities)
    return user
