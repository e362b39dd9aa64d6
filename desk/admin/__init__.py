from django.contrib import admin

from desk.access.forms import SignInForm
from desk.admin import users

__all__ = ["users"]

admin.site.login_form = SignInForm
admin.site.index_title = "Today"
