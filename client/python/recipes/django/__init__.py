"""A Django app that adds passkeys to the accounts of django.contrib.auth."""
