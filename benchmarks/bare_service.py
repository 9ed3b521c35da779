"""The yardstick for enrolment: a FastAPI route that commits one row through SQLAlchemy, as durably, and no more."""

import os
import sys
from typing import Any

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import create_engine, event
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

engine = create_engine(os.environ["MAXMEAN_DATABASE_URL"], pool_size=20)
app = FastAPI()


class Base(DeclarativeBase):
    pass


class Row(Base):
    __tablename__ = "patients"
    patient_id: Mapped[str] = mapped_column(primary_key=True)


class Patient(BaseModel):
    patient_id: str


@event.listens_for(engine, "connect")
def durable(connection: Any, _: Any) -> None:
    if engine.dialect.name == "sqlite":
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")


@app.post("/patients", status_code=201)
def add(patient: Patient) -> Patient:
    with Session(engine) as session, session.begin():
        session.add(Row(patient_id=patient.patient_id))
    return patient


@app.get("/health")
def health() -> str:
    return "ok"


if __name__ == "__main__":
    Base.metadata.create_all(engine)
    uvicorn.run(app, port=int(sys.argv[-1]), access_log=False)
