from sqlalchemy import Column, Float, Index, Integer, String, Table, Text

from app.database import metadata

# `owner` is the user who asked for a study, or the trial whose tests are resampled.
jobs = Table(
    "jobs",
    metadata,
    Column("id", String, primary_key=True),
    Column("kind", String, nullable=False),
    Column("owner", String, nullable=False, index=True),
    Column("request", Text, nullable=False),
    Column("status", String, nullable=False),
    Column("progress", Float, nullable=False),
    Column("result", Text),
    Column("error", Text),
    Column("attempts", Integer, nullable=False),
    Column("lease", String),
    Column("lease_until", String),
    Column("created_at", String, nullable=False),
    Index(None, "status", "kind"),
)
