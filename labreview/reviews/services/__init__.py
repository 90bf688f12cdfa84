"""Every write to a review, with its permission, transaction and audit entry."""
