from django import forms
from django.contrib.auth.forms import BaseUserCreationForm

from labsite.accounts.models import User


class PersonForm(forms.ModelForm):
    class Meta:
        model = User
        fields = ["username", "name", "email", "role", "is_active"]


class ProfileForm(forms.ModelForm):
    class Meta:
        model = User
        fields = ["name", "time_zone"]


class FirstAdminForm(BaseUserCreationForm):
    class Meta:
        model = User
        fields = ["username", "name", "email"]
