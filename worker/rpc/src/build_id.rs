//! Keeps two builds apart. A caller names its build in every request, and a worker in its answer to a greeting.

use arrayjob_coordinator::BUILD;
use arrayjob_grpc::Empty;
use tonic::metadata::MetadataValue;
use tonic::{Request, Response, Status};

const HEADER: &str = "arrayjob-build";

/// Refuses a call from another build, before its message is read.
pub(crate) fn admit(request: Request<()>) -> Result<Request<()>, Status> {
    let agent = request.metadata().get("user-agent").and_then(|agent| agent.to_str().ok()).unwrap_or_default();
    match agent.split(' ').next() {
        Some(BUILD) => Ok(request),
        _ => Err(Status::failed_precondition(format!("this worker is {BUILD}, and its caller is another build"))),
    }
}

pub(crate) fn greeting() -> Response<Empty> {
    let mut response = Response::new(Empty {});
    response.metadata_mut().insert(HEADER, MetadataValue::from_static(BUILD));
    response
}

/// Whether the answer to a greeting shows another build.
pub(crate) fn is_other(answer: &Result<Response<Empty>, Status>) -> bool {
    match answer {
        Ok(response) => response.metadata().get(HEADER).is_none_or(|build| build != BUILD),
        Err(status) => status.code() == tonic::Code::FailedPrecondition,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_build_is_admitted_or_called() {
        let from = |agent: &str| {
            let mut request = Request::new(());
            request.metadata_mut().insert("user-agent", agent.parse().unwrap());
            admit(request).map(|_| greeting())
        };
        assert!(!is_other(&from(&format!("{BUILD} tonic/1"))));
        assert!(is_other(&from(&format!("{BUILD}0 tonic/1"))) && is_other(&from("tonic/1")));
        assert!(is_other(&Ok(Response::new(Empty {}))));
        assert!(!is_other(&Err(Status::unavailable("gone"))));
    }
}
