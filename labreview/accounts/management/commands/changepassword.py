from labreview.accounts.management.commands.createsuperuser import Command

__all__ = ["Command"]
