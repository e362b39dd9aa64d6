from django.contrib import admin

from desk.access.forms import SignInForm
from desk.admin import api_tokens, users

__all__ = ["api_tokens", "users"]

admin.site.login_form = SignInForm
