import json

import pytest

from tests.harness import ARMS, refused

JSON = {"content-type": "application/json"}


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"arms": ["a", "b", " A "]}, "design.arms"),
        ({"arms": ["a", " ", "b"]}, "design.arms.1"),
        ({"arms": ["a"]}, "design.arms"),
        ({"arms": ["a", "b\0"]}, "design.arms.1"),
        ({"arms": ["a", "\ud800", "b"]}, "design.arms.1"),
        ({"arms": [str(n) for n in range(65)], "planned_size": 1000}, "design.arms"),
        ({"planned_size": 1_000_001}, "design.planned_size"),
        ({"planned_size": 19}, "design.planned_size"),
        ({"planned_size": 10**400}, "design.planned_size"),
        ({"planned_size": "40"}, "design.planned_size"),
        ({"control_rate": 1.2}, "design.control_rate"),
        ({"control_rate": 0}, "design.control_rate"),
        ({"control_rate": float("nan")}, "design.control_rate"),
        ({"alpha": float("inf")}, "design.alpha"),
        ({"primary_test": "exact"}, "design.control_rate"),
        ({"primary_test": "lsa"}, "design.primary_test"),
        ({"draws": 18}, "design.draws"),
        ({"allocation": {"burnin": 3}}, "design.allocation.burnin"),
        ({"allocation": {"power": 1}}, "design.allocation.power"),
        ({"allocation": {"burn_in": True}}, "design.allocation.burn_in"),
        ({"allocation": None}, "design.allocation"),
    ],
)
def test_a_bad_design_names_its_field_and_is_not_stored(api, change, field):
    body = json.dumps({"name": "refused", "design": {"arms": ARMS, "planned_size": 40} | change})
    problem = refused(api.post("/trials", content=body, headers=JSON), 422)
    assert problem["errors"][0]["field"] == field
    assert "refused" not in [trial["name"] for trial in api.everything("/trials", limit=1000)]


def test_bad_patients_and_outcomes_leave_no_trace(api):
    trial = api.trial()
    trial.enrol("p")
    before = trial.get()
    for patient_id in ["", " ", 17, None, ".", "..", "a/../b", "/a", "a/", "a//b", "a\nb", "a\0", "a\u200b", "x" * 129]:
        refused(api.post(f"{trial.path}/patients", json={"patient_id": patient_id}), 422, "patient_id")
    for body in [{"value": 2}, {"value": 0.5}, {"value": "1"}, {"value": True}, {}, {"value": 0, "missing": True}]:
        refused(api.put(f"{trial.patient('p')}/outcome", json=body), 422, "value")
    refused(api.put(f"{trial.patient('p')}/outcome", json={"value": 1, "reason": "a\0b"}), 422, "reason")
    refused(api.put(f"{trial.patient('q')}/outcome", json={"value": 1}), 404, "patient_id")
    refused(api.get("/trials/nothing"), 404, "trial_id")
    refused(api.get(trial.patient("p\0")), 422, "NUL")
    refused(api.get(f"{trial.path}/patients?search=%00"), 422, "NUL")
    refused(api.get(f"{trial.path}/patients?cursor={'9' * 30}"), 422, "cursor")
    refused(api.get(f"{trial.path}/patients?limt=1"), 422, "limt")
    refused(api.delete(trial.path), 405)
    assert trial.get() == before


@pytest.mark.parametrize(
    ("body", "status", "word"),
    [
        (b'{"patient_id": ', 400, "line 1"),
        (b"[" * 100_000, 400, "nested"),
        (b'{"patient_id": "a", "patient_id": "b"}', 400, "twice"),
        (b'{"patient_id": "\xfc"}', 400, "UTF-8"),
        (b'{"patient_id": "a", "\\ud800": 1}', 422, ""),
        (b'{"patient_id": 1' + b"0" * 5000 + b"}", 400, "digits"),
        (b"[]", 422, "object"),
        (b"", 422, "body"),
        (b'{"patient_id": "a"}' + b" " * 1_000_000, 413, "1 MB"),
    ],
    ids=range(9),
)
def test_a_broken_body_is_refused(api, body, status, word):
    trial = api.trial()
    for content in (body, iter([body])):  # With a stated length, and chunked.
        refused(api.post(f"{trial.path}/patients", content=content, headers=JSON), status, word)
    assert trial.patients() == []


def test_json_with_a_byte_order_mark_is_read_and_a_form_is_explained(api):
    path = f"{api.trial().path}/patients"
    for encoding in ("utf-8-sig", "utf-16"):
        body = '{"patient_id": "Zürich [[["}'.encode(encoding)
        assert api.post(path, content=body, headers=JSON).json()["patient_id"] == "Zürich [[["
    refused(api.post(path, data={"patient_id": "a"}), 415, "Content-Type")
