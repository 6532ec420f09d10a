//! A real S3 server on loopback, which is moto's, and a bucket of it for each test.

mod proxy;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::{env, fs};

pub(crate) use self::proxy::{Fault, Proxy};

pub(crate) const KEY_ID: &str = "AKIDOFTHETESTS";
pub(crate) const SECRET_KEY: &str = "never-show-this-key";

/// It ends with its standard input, and so with this process, however that ends.
const SERVE: &str = "
import logging, sys
from moto.server import ThreadedMotoServer
logging.getLogger('werkzeug').setLevel(logging.ERROR)
server = ThreadedMotoServer('127.0.0.1', 0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
sys.stdin.read()
server.stop()";

static SERVER: LazyLock<(SocketAddr, Child)> = LazyLock::new(|| {
    let child = python(SERVE).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
    let mut child = child.expect("Python is missing: run `scripts/setup test`");
    let mut port = String::new();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut port).unwrap();
    let port = port.trim().parse().expect("moto did not start: run `scripts/setup test`");
    (SocketAddr::from(([127, 0, 0, 1], port)), child)
});

/// Runs a script with the packages that `scripts/setup` installs.
pub(crate) fn python(script: &str) -> Command {
    python_of("venv", script)
}

/// The same in another of the environments that `scripts/setup` makes.
pub(crate) fn python_of(environment: &str, script: &str) -> Command {
    let home = || env::home_dir().unwrap().join(".cache");
    let cache = env::var_os("XDG_CACHE_HOME").map_or_else(home, PathBuf::from);
    let mut command = Command::new(cache.join(format!("arrayjob/{environment}/bin/python")));
    command.args(["-c", script]).env("AWS_EC2_METADATA_DISABLED", "true");
    command
}

/// A bucket, which `arrayjob` reaches through a proxy of its own and the test reaches directly.
pub(crate) struct Bucket {
    name: &'static str,
    pub(crate) proxy: Proxy,
}

impl Bucket {
    /// Each test gives another name.
    pub(crate) fn new(name: &'static str) -> Self {
        send("PUT", &format!("/{name}"), "", &[]).unwrap();
        Self { name, proxy: Proxy::start(SERVER.0) }
    }

    /// Adds an object that only a signed request may read.
    pub(crate) fn put(&self, key: &str, bytes: &[u8]) {
        put(self.name, key, bytes);
    }

    /// Adds an object that anyone may read.
    pub(crate) fn publish(&self, key: &str, bytes: &[u8]) {
        send("PUT", &format!("/{}/{key}", self.name), "x-amz-acl: public-read\r\n", bytes).unwrap();
    }

    /// Adds a file, or a directory with all that is in it.
    pub(crate) fn upload(&self, key: &str, path: &Path) {
        let Ok(entries) = fs::read_dir(path) else { return self.put(key, &fs::read(path).unwrap()) };
        for entry in entries.map(Result::unwrap) {
            self.upload(&format!("{key}/{}", entry.file_name().display()), &entry.path());
        }
    }

    /// Gives the command the endpoint, and nothing of the user's own that could lead it elsewhere.
    pub(crate) fn anonymous(&self, mut command: Command) -> Command {
        for name in env::vars_os().map(|(name, _)| name.to_string_lossy().into_owned()) {
            if ["AWS_", "GOOGLE_", "AZURE_"].iter().any(|prefix| name.starts_with(prefix)) {
                command.env_remove(name);
            }
        }
        command.env("AWS_ENDPOINT_URL", self.proxy.url()).env("NO_PROXY", "127.0.0.1");
        command
    }

    /// Gives it a key as well.
    pub(crate) fn signed(&self, command: Command) -> Command {
        let mut command = self.anonymous(command);
        command.env("AWS_ACCESS_KEY_ID", KEY_ID).env("AWS_SECRET_ACCESS_KEY", SECRET_KEY);
        command
    }
}

/// Writes an object, as its owner.
pub(crate) fn put(bucket: &str, key: &str, bytes: &[u8]) {
    send("PUT", &format!("/{bucket}/{key}"), "", bytes).unwrap();
}

/// The body of a good reply, or the head of another. The server wants a signature but does not check it.
pub(crate) fn send(method: &str, target: &str, headers: &str, body: &[u8]) -> Result<Vec<u8>, String> {
    let mut stream = TcpStream::connect(SERVER.0).unwrap();
    let head = format!(
        "{method} {} HTTP/1.0\r\nHost: {}\r\nContent-Length: {}\r\nContent-Type: application/octet-stream\r\n\
         Authorization: AWS4-HMAC-SHA256 Credential={KEY_ID}/20000101/us-east-1/s3/aws4_request, Signature=0\r\n\
         {headers}\r\n",
        target.replace(' ', "%20"),
        SERVER.0,
        body.len(),
    );
    stream.write_all(&[head.as_bytes(), body].concat()).unwrap();
    let mut reply = BufReader::new(stream);
    let (head, mut body) = (proxy::read_head(&mut reply).unwrap(), Vec::new());
    reply.read_to_end(&mut body).unwrap();
    if head[9..].starts_with('2') { Ok(body) } else { Err(head) }
}
