//! Who may call a worker and a coordinator, over loopback.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use arrayjob_coordinator::BUILD;
use arrayjob_grpc::execution_client::ExecutionClient;
use arrayjob_grpc::supervision_client::SupervisionClient;
use arrayjob_grpc::{
    Assignment, Authority, DismissRequest, Empty, Identity, IdentityError, MAX_SUPERVISION_BYTES, OPERATOR,
};
use arrayjob_rpc::{serve_coordinator, serve_worker};
use arrayjob_sdk::{Resources, Roots, Secrets};
use serde_json::Value;
use tokio::net::TcpListener;
use tonic::Code;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint};

/// All digits, which a DNS name may be only because of the hyphens.
pub(crate) const JOB: &str = "01234567-8901-4234-8678-901234567890";
const OTHER_JOB: &str = "fedcba98-7654-4210-bedc-ba9876543210";

pub(crate) async fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

fn as_json(identity: &Identity) -> Value {
    serde_json::from_str(&identity.to_line()).unwrap()
}

/// The way to a server of `JOB`, for a caller of that name.
fn calling(authority: &Authority, caller: &str, address: &str) -> Endpoint {
    authority.issue(caller).unwrap().endpoint(address, JOB).unwrap()
}

/// Callers that trust the server but cannot prove `name`: plain text, no certificate, and one of their own making.
fn strangers(authority: &Authority, name: &str, address: &str) -> [Endpoint; 3] {
    let root = as_json(&authority.issue(name).unwrap())["authority"].take();
    let tls = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(root.as_str().unwrap())).domain_name(JOB);
    let mut foreign = as_json(&Authority::generate().unwrap().issue(name).unwrap());
    foreign["authority"] = root;
    [
        Endpoint::from_shared(format!("http://{address}")).unwrap(),
        Endpoint::from_shared(format!("https://{address}")).unwrap().tls_config(tls).unwrap(),
        Identity::from_line(&foreign.to_string()).unwrap().endpoint(address, JOB).unwrap(),
    ]
}

async fn ask_worker(endpoint: Endpoint) -> Result<(), Code> {
    ExecutionClient::new(endpoint.connect_lazy()).greet(Empty {}).await.map(drop).map_err(|status| status.code())
}

async fn dismiss(endpoint: Endpoint) -> Result<(), Code> {
    let answer = SupervisionClient::new(endpoint.connect_lazy()).dismiss(DismissRequest {}).await;
    answer.map(drop).map_err(|status| status.code())
}

#[tokio::test]
async fn a_worker_serves_only_its_own_job() {
    let (authority, (listener, address)) = (Authority::generate().unwrap(), listen().await);
    let (roots, resources) = (Roots::Directory(".".into()), Resources { threads: 1, memory: 256 << 20 });
    tokio::spawn(serve_worker(listener, authority.issue(JOB).unwrap(), roots, Secrets::default(), resources));

    for caller in [OTHER_JOB, OPERATOR] {
        assert_eq!(ask_worker(calling(&authority, caller, &address)).await, Err(Code::PermissionDenied), "{caller}");
    }
    for (index, stranger) in strangers(&authority, JOB, &address).into_iter().enumerate() {
        assert!(ask_worker(stranger).await.is_err(), "stranger {index}");
    }
    // Nor is the identity enough, for a caller of another build.
    let own = calling(&authority, JOB, &address);
    assert_eq!(ask_worker(own.clone()).await, Err(Code::FailedPrecondition));
    assert_eq!(ask_worker(own.user_agent(BUILD).unwrap()).await, Ok(()));
}

#[tokio::test]
async fn a_coordinator_serves_only_the_operator() {
    let (authority, (listener, address)) = (Authority::generate().unwrap(), listen().await);
    let identity = authority.issue(JOB).unwrap();
    let serving = tokio::spawn(serve_coordinator(listener, identity, "n0".into(), None, None, Secrets::default()));

    for caller in [JOB, OTHER_JOB] {
        assert_eq!(dismiss(calling(&authority, caller, &address)).await, Err(Code::PermissionDenied), "{caller}");
    }
    for (index, stranger) in strangers(&authority, OPERATOR, &address).into_iter().enumerate() {
        assert!(dismiss(stranger).await.is_err(), "stranger {index}");
    }
    let for_another_job = authority.issue(OPERATOR).unwrap().endpoint(&address, OTHER_JOB).unwrap();
    assert!(for_another_job.connect().await.is_err(), "a pod passed for one of another job");

    let restarted = Authority::from_key_pem(&authority.key_pem()).unwrap();
    let operator = calling(&restarted, OPERATOR, &address);
    let huge = Assignment { spec_json: " ".repeat(MAX_SUPERVISION_BYTES), ..Assignment::default() };
    assert_eq!(SupervisionClient::new(operator.connect_lazy()).sync(huge).await.unwrap_err().code(), Code::OutOfRange);
    assert_eq!(dismiss(operator).await, Ok(()));
    serving.await.unwrap().unwrap();
}

#[tokio::test]
async fn a_local_worker_takes_its_identity_from_standard_input() {
    let authority = Authority::generate().unwrap();
    let mut worker = Command::new(env!("CARGO_BIN_EXE_arrayjob"))
        .args(["worker", "--listen=127.0.0.1:0", "--node=n0", "--directory=."])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    worker.stdin.as_mut().unwrap().write_all(authority.issue(JOB).unwrap().to_line().as_bytes()).unwrap();
    let address = BufReader::new(worker.stdout.take().unwrap()).lines().next().unwrap().unwrap();

    assert_eq!(ask_worker(calling(&authority, OTHER_JOB, &address)).await, Err(Code::PermissionDenied));
    assert_eq!(ask_worker(calling(&authority, JOB, &address).user_agent(BUILD).unwrap()).await, Ok(()));
    assert!(worker.wait().unwrap().success());
}

#[test]
fn no_server_starts_without_an_identity() {
    for role in [&["worker"][..], &["worker", "--directory=."], &["coordinator"]] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_arrayjob"));
        let ended = command.args(role).args(["--listen=127.0.0.1:0", "--node=n0"]).output().unwrap();
        let said = String::from_utf8_lossy(&ended.stderr);
        assert!(!ended.status.success() && said.contains("identity"), "{role:?}: {said}");
    }
    let mut later = as_json(&Authority::generate().unwrap().issue(JOB).unwrap());
    later["version"] = 2.into();
    assert!(matches!(Identity::from_line(&later.to_string()), Err(IdentityError::Version(2))));
}
