"""The database's schema, as Alembic revisions whose SQL lies in ``sql/``."""
