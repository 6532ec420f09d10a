"""An S3 server for the cluster tests: moto's, with signatures checked.

server.py serve DIR        puts DIR/in/* in the bucket "archive", makes "results", and writes its key to DIR/key.json
server.py fetch DIR KEY    copies that object of "results" to DIR
"""

import json
import sys
import threading
from pathlib import Path
from typing import Any

import boto3
from moto import settings
from moto.server import ThreadedMotoServer

PORT = 9000
ALLOW_ALL = {"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "s3:*", "Resource": "*"}]}


def client(service: str, key: dict[str, str]) -> Any:
    options = {name.lower(): value for name, value in key.items()}
    return boto3.client(service, endpoint_url=f"http://127.0.0.1:{PORT}", region_name="us-east-1", **options)


def serve(directory: Path) -> None:
    ThreadedMotoServer(port=PORT).start()
    unchecked = {"AWS_ACCESS_KEY_ID": "setup", "AWS_SECRET_ACCESS_KEY": "setup"}
    s3, iam = client("s3", unchecked), client("iam", unchecked)
    for bucket in ["archive", "results"]:
        s3.create_bucket(Bucket=bucket)
    for path in (directory / "in").iterdir():
        s3.put_object(Bucket="archive", Key=path.name, Body=path.read_bytes())
    iam.create_user(UserName="jobs")
    iam.put_user_policy(UserName="jobs", PolicyName="all", PolicyDocument=json.dumps(ALLOW_ALL))
    made = iam.create_access_key(UserName="jobs")["AccessKey"]
    settings.INITIAL_NO_AUTH_ACTION_COUNT = 0

    key = {"AWS_ACCESS_KEY_ID": made["AccessKeyId"], "AWS_SECRET_ACCESS_KEY": made["SecretAccessKey"]}
    (directory / "key.json").write_text(json.dumps(key))
    threading.Event().wait()


def fetch(directory: Path, name: str) -> None:
    s3 = client("s3", json.loads((directory / "key.json").read_text()))
    (directory / name).write_bytes(s3.get_object(Bucket="results", Key=name)["Body"].read())


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["serve", directory]:
            serve(Path(directory))
        case ["fetch", directory, name]:
            fetch(Path(directory), name)
        case _:
            sys.exit(__doc__)
