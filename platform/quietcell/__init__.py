"""Plan where a base station exposes people least."""
