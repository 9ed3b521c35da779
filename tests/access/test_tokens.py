import json
import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.harness import TOKEN, Server, maxmean, refused, until


def test_tokens_expire_and_can_be_revoked_and_users_switched_off(server, api):
    user = api.user()
    path = f"/users/{user.about['id']}"
    soon = (datetime.now(UTC) + timedelta(seconds=6)).isoformat()
    brief = server.client(api.ok("POST", f"{path}/tokens", {"expires_at": soon})["token"])
    assert brief.ok("GET", "/me")["name"] == user.about["name"]
    refused(brief.post(f"{path}/tokens", json={}), 403)
    api.ok("PATCH", path, {"active": False})
    assert user.get("/me").status_code in (401, 429)
    api.ok("PATCH", path, {"active": True})
    assert user.token not in json.dumps([user.ok("GET", f"{path}/tokens"), api.everything("/audit")])
    user.ok("DELETE", f"{path}/tokens/{user.about['token_id']}")
    assert user.get("/me").status_code in (401, 429)
    until(lambda: not brief.get("/me").is_success)
    actions = [entry["action"] for entry in api.everything("/audit") if entry["subject"] == user.about["name"]]
    assert actions == [
        "user.created",
        "token.created",
        "token.created",
        "user.changed",
        "user.changed",
        "token.revoked",
    ]
    refused(api.post("/users", json={"name": user.about["name"].upper()}), 409, "name")


@pytest.mark.any_database
def test_the_first_start_shows_a_token_once_and_guessing_locks_nobody_out(url, tmp_path):
    with Server(url, tmp_path, admin_token="") as server:
        [token] = re.findall(r"mm_\S+", server.banner.read_text())
        assert server.address in server.banner.read_text()
        api, guesser = server.client(token), server.client("a-wrong-guess")
        assert [guesser.get("/me").status_code for _ in range(32)] == [401] * 30 + [429] * 2
        refused(api.patch(f"/users/{api.ok('GET', '/me')['id']}", json={"admin": False}), 409, "last")
    assert not any(token.encode() in file.read_bytes() for file in tmp_path.iterdir() if file != server.banner)
    assert "mm_" not in maxmean("migrate", url=url, admin_token="").stdout
    with Server(url, tmp_path) as server:
        assert server.client(TOKEN).get("/me").is_success
        refused(server.client(token).get("/me"), 401)


@pytest.mark.any_database
def test_users_tokens_and_members_are_managed_from_the_command_line(server, api):
    def run(*arguments):
        done = maxmean(*arguments, url=server.url)
        assert done.returncode == 0, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    trial = api.trial()
    run("users", "add", "from-the-shell")
    [token] = run("tokens", "create", "from-the-shell", "--days", 1)
    run("members", "set", trial.id, "from-the-shell", "coordinator", "--site", "Leeds")
    assert server.client(token["token"]).ok("GET", trial.path)["role"] == "coordinator"
    assert trial.trail()[-1]["role"] == "operator"
    assert run("tokens", "revoke", "from-the-shell", token["id"])[0]["revoked_at"]
    assert run("users", "set", "from-the-shell", "--no-active")[0]["active"] is False


def test_a_short_admin_token_is_refused_without_being_shown(tmp_path):
    done = maxmean("migrate", url=f"sqlite:///{tmp_path}/a.db", admin_token="too-short")
    assert done.returncode == 2
    assert "MAXMEAN_ADMIN_TOKEN" in done.stderr and "too-short" not in done.stderr
