"""The audit trail: what was published, why it changed, who decided, and how an outsider checks it."""
