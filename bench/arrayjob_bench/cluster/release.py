"""The operator, installed with the chart's defaults and one volume."""

import contextlib
import json
from collections.abc import Iterator

from .. import ROOT, process
from ..job import JobFailed
from .tools import Object, call, items

NAME, NAMESPACE, ACCOUNT = "arrayjob", "arrayjob-system", "arrayjob-operator"
VOLUME = "bench"


@contextlib.contextmanager
def installed(image: str, host_path: str) -> Iterator[None]:
    """A release that was there before is rolled back to afterwards. A new `host_path` means a new operator process."""
    repository, _, tag = image.rpartition(":")
    values = {"image": {"repository": repository, "tag": tag}, "volumes": {VOLUME: {"hostPath": host_path, "namespaces": ["*"]}}}
    earlier = json.loads(_helm("list", f"--filter=^{NAME}$", "--output=json"))
    undo = ["rollback", NAME, earlier[0]["revision"]] if earlier else ["uninstall", NAME, "--ignore-not-found"]
    try:
        flags = "--install", "--create-namespace", "--reset-values", "--values=-", "--wait", "--timeout=2m"
        _helm("upgrade", NAME, str(ROOT / "charts/arrayjob"), *flags, given=values)
        call("kubectl", "wait", "--for=condition=Established", "crd/arrayjobs.arrayjob.io")
        _await_lease()
        yield
    finally:
        _helm(*undo, "--wait")


def max_active() -> int:
    return int(json.loads(_helm("get", "values", NAME, "--all", "--output=json"))["jobs"]["maxActive"])


def peak_bytes() -> int:
    """The kernel's high-water mark for the operator's process."""
    pod = _pod()
    node, container = pod["spec"]["nodeName"], pod["status"]["containerStatuses"][0]
    if container["restartCount"]:
        raise JobFailed(f"the operator was restarted: {container['lastState']}")
    tasks = call("docker", "exec", node, "ctr", "--namespace=k8s.io", "tasks", "list").splitlines()
    pid = next(pid for task, pid, *_ in map(str.split, tasks) if container["containerID"].endswith(task))
    return process.peak_bytes(call("docker", "exec", node, "cat", f"/proc/{pid}/status"))


def _await_lease() -> None:
    # A standby is ready too, so Helm does not wait for this.
    holder = f"--for=jsonpath={{.spec.holderIdentity}}={_pod()['metadata']['name']}"
    call("kubectl", "wait", "--namespace", NAMESPACE, "lease/arrayjob", "--for=create", "--timeout=60s")
    call("kubectl", "wait", "--namespace", NAMESPACE, "lease/arrayjob", holder, "--timeout=60s")


def _pod() -> Object:
    pods = items(NAMESPACE, "pods", "--selector=app.kubernetes.io/name=arrayjob")
    return max(pods, key=lambda pod: pod["metadata"]["creationTimestamp"])


def _helm(*arguments: str, given: object = None) -> str:
    return call("helm", *arguments, "--namespace", NAMESPACE, given=given)
