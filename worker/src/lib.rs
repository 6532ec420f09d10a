//! The coordinator and the workers that run a job.
