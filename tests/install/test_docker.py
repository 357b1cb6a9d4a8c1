"""No image is built here. The files are read, and the services' commands run as plain processes."""

import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import requests
from ruamel.yaml import YAML

import quietcell
from tests.conftest import QUIETCELL
from tests.platform.jobs.plaza import wait_for_status, write_scenario
from tests.waiting import wait_until

DOCKER = Path(__file__).parents[2] / "docker"
SERVICES = YAML(typ="safe").load(DOCKER / "compose.yaml")["services"]
PASSWORD = "a password @/%"


def test_the_compose_files_follow_the_specification():
    checker = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    assert subprocess.run([*checker, *DOCKER.glob("*.yaml")]).returncode == 0


def test_ports_are_on_loopback_and_no_password_has_a_default():
    for service in SERVICES.values():
        assert service["healthcheck"]["test"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        passwords = [value for name, value in service["environment"].items() if "PASSWORD" in name]
        assert passwords and all(re.fullmatch(r"\$\{\w+:\?.+\}", value) for value in passwords)
    assert not {"ports", "container_name"} & set(SERVICES["worker"]), "it could not be scaled"


def test_no_image_runs_as_root():
    stages = re.split(r"^FROM \S+ AS ", (DOCKER / "Dockerfile").read_text(), flags=re.M)[1:]
    users = {stage.split()[0]: re.findall(r"^USER (\S+)", stage, re.M) for stage in stages}
    assert (users["cpu"], users["cuda"]) == (["10001"], ["10001"])
    assert list(users)[-1] == "cpu", "the last stage is the one that is built by default"


def test_every_base_image_is_an_official_one_as_those_exist_for_arm():
    assert not any("image" in service for service in SERVICES.values())
    for service in SERVICES.values():
        text = (DOCKER / service["build"]["context"] / service["build"]["dockerfile"]).read_text()
        images = re.findall(r"^FROM (\S+)", text, re.M)
        assert images and not any("/" in image for image in images)


def test_the_services_start_at_once_get_healthy_and_do_a_run(empty_database, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    outside = {"0.0.0.0": "127.0.0.1", "8050": port, "/tmp/healthy": str(tmp_path / "healthy")}

    def here(words):
        return [re.sub("|".join(outside), lambda found: outside[found[0]], word) for word in words]

    def start(name):
        given = SERVICES[name]["environment"]
        env = {key: PASSWORD if ":?" in value else "" for key, value in given.items()}
        env = os.environ | env | {"QUIETCELL_DATABASE_URL": empty_database}
        return subprocess.Popen([QUIETCELL, *here(SERVICES[name]["command"])], env=env)

    def is_healthy(name):
        program, *words = here(SERVICES[name]["healthcheck"]["test"][1:])
        command = [sys.executable if program == "python" else program, *words]
        return subprocess.run(command, capture_output=True).returncode == 0

    assert not is_healthy("dashboard") and not is_healthy("worker")
    with ExitStack() as stack:
        processes = {name: stack.enter_context(start(name)) for name in ("dashboard", "worker")}
        for process in processes.values():
            stack.callback(process.kill)
        wait_for_status(quietcell.queue_run(write_scenario(tmp_path)), "finished")
        wait_until(lambda: all(map(is_healthy, processes)))
        page = f"http://127.0.0.1:{port}/"
        assert requests.get(page).status_code == 401
        assert requests.get(page, auth=("", PASSWORD)).status_code == 200
        for process in processes.values():
            process.terminate()
        assert [process.wait() for process in processes.values()] == [0, 0]
