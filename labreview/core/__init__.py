"""What every app shares: roles, refusals, access rules, stored files, list pages."""
